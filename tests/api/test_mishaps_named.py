"""Mishaps that show in a gauge's days get a warning, with the days and the size."""

import numpy as np
import pytest

from benchmarks.synthetic_histories import healthy_structure
from tests.mishaps import (
    ORDINARY,
    STORM,
    STORM_CYCLES,
    days,
    gauges,
    named,
    ordinary,
    other,
    severe,
    unwarned,
)
from tests.sites import Site, codes, days_ago, ok, sensor, zone


def usual(ago, key="s", **fields):
    return ordinary(ago, key, scatter=0.2, **fields)


def dead(ago, key="s"):
    return other(ago, key, ranges=[3.5], counts=[1])


def exclusion(first_ago, last_ago=1):
    return {"excluded": [{"from": days_ago(first_ago), "to": days_ago(last_ago)}]}


@pytest.mark.parametrize(("first", "last"), [(350, 1), (570, 1), (450, 150), (600, 301)])
@pytest.mark.parametrize("glitch", [False, True])
def test_a_dead_gauge(site, first, last, glitch):
    sent = {n: dead(n) if last <= n <= first else usual(n) for n in days(600)}
    if glitch:
        sent[last + 40] = other(last + 40, ranges=[130])
    ok(site.cycles(*sent.values()))
    size = f"{600 / (600 - (first - last + 1)):.3g} times"
    named(site, "quiet_sensor", days_ago(first), days_ago(last), size)
    ok(site.patch("/sensors/s", exclusion(first, last)))
    unwarned(site)


def test_a_dead_gauge_whose_heartbeats_go_on(api):
    site = Site(api, sensors=[sensor(recording="triggered")])
    ok(site.cycles(*(usual(n) if n > 200 else other(n, ranges=[]) for n in days(300))))
    named(site, "quiet_sensor", days_ago(200), "3 times")


@pytest.mark.parametrize(
    ("length", "ended", "warns"), [(35, True, False), (35, False, True), (80, True, True)]
)
def test_all_gauges_quiet_is_a_shutdown_only_if_short_and_over(api, length, ended, warns):
    site, last = gauges(api, "ab"), 100 if ended else 1
    quiet = range(last, last + length)
    ok(site.cycles(*(dead(n, k) if n in quiet else usual(n, k) for n in days(400) for k in "ab")))
    expected = {("quiet_sensor", "a"), ("quiet_sensor", "b")} if warns else set()
    assert severe(site.result("lifetime")).keys() == expected


def test_a_gain_that_halves(site):
    ok(site.cycles(*(ordinary(n, gain=0.5 if n <= 250 else 1) for n in days(400))))
    named(site, "low_readings", "read 0.5 of", days_ago(250), "0.12 of the damage")
    ok(site.patch("/sensors/s", exclusion(250)))
    unwarned(site)
    assert site.equivalent()["equivalent_daily_damage"] == pytest.approx(ORDINARY)


def test_a_gain_that_slides(site):
    ok(site.cycles(*(usual(n, gain=0.25 + 0.75 * n / 500) for n in days(500))))
    named(site, "low_readings", days_ago(1))


def test_a_firmware_that_changes_the_unit(api):
    site = gauges(api, "ab")
    ok(site.cycles(*(usual(n, k, gain=1e-3 if n < 150 else 1) for n in days(300) for k in "ab")))
    named(site, "quiet_sensor", days_ago(149), zone="b")


def test_two_swapped_channels(api):
    site = gauges(api, "abc")
    gains = {"a": (2, 1), "b": (1, 2), "c": (1, 1)}
    ok(site.cycles(*(usual(n, k, gain=gains[k][n <= 200]) for n in days(360) for k in "abc")))
    named(site, "low_readings", days_ago(200), zone="a")
    assert not severe(site.result("lifetime")).keys() & {("low_readings", "c")}


def test_a_channel_that_is_copied_into_another(api):
    site = gauges(api, "ab")
    copied = [usual(n, "b") | {"sensor": "a"} if n <= 30 else usual(n, "a") for n in days(300)]
    ok(site.cycles(*copied, *(usual(n, "b") for n in days(300))))
    named(site, "copied_channel", "sensor 'b'", days_ago(30), zone="a")


def test_strain_that_rose_in_the_last_days(site):
    ok(site.cycles(*(usual(n, gain=1.7 if n <= 5 else 1) for n in days(300))))
    named(site, "recent_rise", days_ago(5), "1.7 times")
    unwarned(site, **{"from": days_ago(5)})


def test_a_record_range(site):
    ok(site.cycles(*(other(n, ranges=[80, 600]) if n == 3 else ordinary(n) for n in days(200))))
    named(site, "record_range", "600 MPa", days_ago(3), "5 times")


@pytest.mark.parametrize(
    ("gain", "borrowed", "warns"), [(0.6, 200, True), (0.6, 5, False), (1.3, 200, False)]
)
def test_a_fallback_that_reads_less(api, gain, borrowed, warns):
    site = Site(api, sensors=[sensor(), sensor("spare")], zones=[zone(fallback_sensor="spare")])
    ok(site.cycles(*(ordinary(n) for n in days(300) if not 50 < n <= 50 + borrowed)))
    ok(site.cycles(*(ordinary(n, "spare", gain=gain) for n in days(300))))
    if warns:
        named(site, "sensors_disagree", "'spare' reads 0.6", "200 days", "52%")
    else:
        assert "sensors_disagree" not in codes(site.result("lifetime"))


def test_a_new_gauge_that_reads_less_than_the_one_it_replaced(api):
    site = Site(api, sensors=[sensor(), sensor("new")])
    ok(site.cycles(*(ordinary(n) if n > 100 else ordinary(n, "new", gain=0.5) for n in days(300))))
    ok(site.patch("/zones/z", {"sensor": "new"}))
    named(site, "sensors_disagree", "'new' reads 0.5", days_ago(100))


def test_a_repaired_detail_that_takes_its_load_again(api):
    site = Site(api, zones=[zone(in_service_since=days_ago(50))])
    ok(site.cycles(*(ordinary(n, gain=2 if n <= 50 else 1) for n in days(400))))
    named(site, "heavier_since_renewal", days_ago(50), f"{8 / (750 / 400):.3g} times")
    unwarned(site, **{"from": days_ago(50)})


def test_a_logger_that_runs_by_the_clock_but_is_set_to_triggered(api):
    site = Site(api, sensors=[sensor(recording="triggered")])
    ok(site.cycles(*(usual(n, share=0.25) for n in days(60))))
    named(site, "duty_cycle", "25%", "4 times")
    ok(site.patch("/sensors/s", {"recording": "continuous"}))
    unwarned(site)


def test_a_triggered_sensors_gateway_that_is_seldom_up(api):
    site = Site(api, sensors=[sensor(recording="triggered")])
    ok(site.cycles(*(usual(n) for n in days(400) if n > 280 or n % 6 == 1)))
    named(site, "quiet_sensor", "unusually quiet")


@pytest.mark.parametrize("way", ["from", "sensor", "structure", "service date"])
def test_a_storm_that_is_left_out(site, way):
    ok(site.cycles(other(300, **STORM_CYCLES), *map(ordinary, days(299))))
    query = {"from": days_ago(299)} if way == "from" else {}
    if way == "service date":
        ok(site.patch("", {"in_service_since": days_ago(299)}))
    elif way != "from":
        ok(site.patch("/sensors/s" if way == "sensor" else "", exclusion(300, 300)))
    message = severe(site.result("lifetime", **query))["heavy_days_left_out", "z"]
    assert f"{(STORM / ORDINARY + 299) / 300:.3g} times" in message
    assert days_ago(300) in message


def test_to_hides_no_dead_days_from_the_remaining_life(api):
    site = Site(api, in_service_since=days_ago(400))
    ok(site.cycles(*(usual(n) if n > 150 else dead(n) for n in days(400))))
    unwarned(site, to=days_ago(151))
    found = severe(site.result("remaining-life", to=days_ago(151)))
    assert days_ago(150) in found["quiet_sensor", "z"]


def test_a_slow_cycle_that_a_gateway_counts_day_by_day(site):
    ok(site.cycles(*(other(n, ranges=[70, 5], counts=[0.5, 300]) for n in days(40))))
    named(site, "half_cycles", "40 days")


def test_a_custom_curve_in_kilopascals(api, site):
    curve = {"key": "in-kpa", "reference_stress_mpa": 56_000, "slopes": [3], "probability": 0.05}
    ok(api.post("/v1/curves", json=curve), 201)
    ok(site.cycles(ordinary(1)))
    ok(site.patch("/zones/z", {"curve": "in-kpa"}))
    named(site, "implausible_curve", "56,000 MPa")


def test_a_history_of_one_season(site):
    ok(site.cycles(*map(usual, days(110))))
    named(site, "part_of_year", "255 days", severity="uncertain")


@pytest.mark.parametrize("seed", range(5))
def test_a_healthy_structure_with_four_gauges_gets_no_optimistic_warning(api, seed):
    """Weekends, seasons and shutdowns, as the benchmark draws them."""
    site = gauges(api, "abcd")
    for key, gauge in zip("abcd", healthy_structure(seed)[0], strict=True):
        sent = []
        for index in np.flatnonzero(gauge.fraction).tolist():
            largest, count = 0.21 * gauge.max_range[index], gauge.cycles[index]
            cycles = {
                "ranges": [largest, largest / 8],
                "counts": [min(1, count), max(0, count - 1)],
            }
            seconds = 86_400 * gauge.fraction[index]
            sent.append(other(730 - index, key, **cycles, observed_seconds=seconds))
        ok(site.cycles(*sent))
    ok(site.post("/scenarios", {"key": "weld", "curve": "iiw-36"}), 201)
    assert severe(site.result("lifetime", "weld")) == {}
