import pytest

from palmgren.monitoring.common.warnings import Caveat
from palmgren.web.figures import wording


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.012345, "0.0123"), (45_678, "45,700"), (1.2e-7, "1.2e-7"), (9_999_999, "1e7")],
)
def test_numbers_have_three_digits(value, text):
    assert wording.number(value) == text


@pytest.mark.parametrize(
    ("days", "text"),
    [
        (0, "0 years"),
        (365.25, "1 year"),
        (30, "30 days"),
        (0.5, "12 hours"),
        (1 / 48, "30 minutes"),
    ],
)
def test_a_short_life_has_a_short_unit(days, text):
    assert wording.duration(days / 365.25) == text


def test_an_interval_names_each_unit_once():
    assert wording.interval(2, 3) == "2 to 3 years"
    assert wording.interval(100 / 365.25, 2) == "100 days to 2 years"


def test_only_the_whole_is_a_hundred_percent():
    assert (wording.percent(0.9999), wording.percent(1)) == (">99.9%", "100%")


def test_the_gravest_warning_leads_and_an_unknown_one_is_kept():
    warnings = [Caveat(code=code, message="") for code in ("new_kind", "stale_data", "exhausted")]
    titles = list(wording.warning_titles(warnings).values())
    assert titles == ["Miner's life is used up", "No recent data", "New kind"]
