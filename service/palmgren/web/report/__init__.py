"""The report: one HTML page that needs nothing else, and prints on A4."""

import base64
import hashlib
from collections.abc import Sequence
from importlib import resources

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from palmgren import __version__
from palmgren.monitoring.assessment.study import Study
from palmgren.web import figures
from palmgren.web.figures import wording
from palmgren.web.report.contents import Contents

_STYLE = (resources.files(__name__) / "templates" / "report.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
# A saved file has no headers, so the page carries this much itself.
_PAGE_POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; "
    "base-uri 'none'; form-action 'none'"
)
POLICY = f"{_PAGE_POLICY}; frame-ancestors 'none'"


def _printable(value: object) -> object:
    plain = isinstance(value, str) and not isinstance(value, Markup)
    return wording.printable(str(value)) if plain else value


_templates = Environment(
    loader=PackageLoader(__name__),
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_printable,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "number": wording.number,
    "percent": wording.percent,
    "duration": wording.duration,
    "interval": wording.interval,
    "counted": wording.counted,
    "period": wording.period,
    "severity": wording.SEVERITIES.__getitem__,
    "exact": lambda value: f"{value:,.10g}",
}


def render(contents: Contents) -> str:
    """Draw the report's figures, and fill in its templates."""
    panels: list[figures.Panel] = ["survival", "daily-damage", "histograms"]
    if len(contents.study.zones) > 1:
        panels.append("correlation")
    return _templates.get_template("report.html").render(
        vars(contents),
        pictures=_pictures(contents.study, panels),
        style=Markup(_STYLE),
        policy=Markup(_PAGE_POLICY),
        version=__version__,
    )


def _pictures(study: Study, panels: Sequence[figures.Panel]) -> dict[str, str]:
    """Draw each panel as an SVG in a data URL, so that the page needs no other file."""
    drawn = {panel: figures.draw(study, "svg", panel, alone=False) for panel in panels}
    return {
        panel: f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
        for panel, svg in drawn.items()
    }
