"""The choices that a report is made for."""

from palmgren.monitoring.assessment.remaining import RemainingQuery
from palmgren.monitoring.common.fields import Key, LongText, Probability, Text


class ReportQuery(RemainingQuery):
    """The options of remaining life, a scenario, and the text for the report's first page."""

    scenario: Key | None = None
    """The key of the scenario whose results and figures are shown. A table compares all of them. By
    default the structure's `main_scenario`."""
    probability: Probability | None = None
    """The probability of failure, between 0 and 1, at which every life in the report ends and an
    inspection is due. Raising it lengthens them. By default the smallest that the zones' curves
    stand for."""
    author: Text | None = None
    """Who made the report, in free text for its first page. It is not stored."""
    client: Text | None = None
    """Whom the report is for, in free text for its first page. It is not stored."""
    reference: Text | None = None
    """The report's number or project, in free text for its first page. It is not stored."""
    comment: LongText | None = None
    """The author's remarks, in free text for the first page. Line breaks are kept. It is not
    stored."""
