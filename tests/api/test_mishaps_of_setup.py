"""Slips in setting up a structure or its gateway are named too."""

from datetime import date

import pytest

from tests.mishaps import STORM_CYCLES, days, named, ordinary, other, unwarned
from tests.sites import Site, codes, days_ago, ok, record, sensor, zone


@pytest.mark.parametrize("says_so", [True, False])
def test_a_gateway_that_sends_only_a_quarter_of_each_day(site, says_so):
    part = {} if says_so else {"observed_seconds": None}
    ok(
        site.cycles(
            *(ordinary(n, share=0.25) | part if n <= 200 else ordinary(n) for n in days(360))
        )
    )
    if says_so:
        unwarned(site)
    else:
        named(site, "fewer_cycles", "0.25 of", days_ago(200))


@pytest.mark.parametrize(("weekdays", "warns"), [((5, 6), True), ((0, 1, 2, 3, 4), False)])
def test_a_logger_that_runs_only_at_weekends(site, weekdays, warns):
    sent = [ordinary(n) for n in days(70)]
    ok(site.cycles(*(one for one in sent if date.fromisoformat(one["day"]).weekday() in weekdays)))
    if warns:
        named(site, "mostly_weekends", "100%")
    else:
        unwarned(site)


def test_a_modulus_in_kilonewtons_per_square_centimetre(api):
    site = Site(api, sensors=[sensor(unit="microstrain")], zones=[zone(young_modulus_mpa=21_000)])
    ok(site.cycles(ordinary(1, gain=20)))
    named(site, "implausible_modulus", "21,000 MPa")
    ok(site.patch("/zones/z", {"young_modulus_mpa": 193_000}))
    unwarned(site)


@pytest.mark.parametrize("gain", [1.1, 2])
def test_the_busiest_sensor_has_no_zone(api, gain):
    site = Site(api, sensors=[sensor(), sensor("t")])
    ok(site.cycles(ordinary(1), ordinary(1, "t", gain=gain)))
    assert ("unused_sensor" in codes(site.result("lifetime"))) == (gain == 2)


def test_a_replacement_that_overwrites_a_storm(site):
    ok(site.cycles(other(1, **STORM_CYCLES), ordinary(2)))
    (warning,) = ok(
        site.cycles(ordinary(1, gain=0.9), ordinary(2, gain=0.9), on_conflict="replace")
    )["warnings"]
    assert (warning["code"], "240 MPa" in warning["message"]) == ("large_range_replaced", True)
    start = f"{days_ago(3)}T10:00:00Z"
    ok(site.signals(record([0, 300, 0], start)))
    assert codes(ok(site.signals(record([0, 80, 0], start), on_conflict="replace"))) == {
        "large_range_replaced"
    }
