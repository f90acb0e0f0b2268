"""A refused upload that held more than is stored leaves a warning until it is settled."""

import numpy as np
import pytest

from tests.mishaps import STORM_CYCLES, days, gauges, named, ordinary, other, severe
from tests.sites import codes, days_ago, ok, record, refused


def waves(start, height, minutes=10):
    """A cycle every 20 s, sampled every second."""
    values = height / 2 * (1 - np.cos(np.arange(60 * minutes) * np.pi / 10))
    return record(values, f"2024-03-01T{start}:00Z")


def is_open(site):
    return "refused_day" in codes(site.result("lifetime"))


def test_a_storm_whose_record_overlaps_is_settled_when_it_is_sent_trimmed(site):
    ok(site.signals(waves("10:00", 70)))
    refused(site.signals(waves("10:08", 300)), 409, "overlaps")
    named(site, "refused_day", "2024-03-01", "300 MPa", "counted_twice")
    ok(site.signals(waves("11:00", 310)))
    assert is_open(site)
    ok(site.signals(waves("10:10", 300, minutes=8)))
    assert not is_open(site)


def test_a_refused_record_that_was_wrong_can_be_dismissed(site):
    ok(site.signals(waves("10:00", 70)))
    refused(site.signals(waves("10:08", 300)), 409)
    ok(site.delete("/records/2024-03-01T10:08:00Z"), 204)
    assert not is_open(site)
    assert ok(site.get("/audit"))["items"][0]["before"]["refused"] == "counted_twice"


def test_the_first_hours_of_a_day_that_block_the_whole_day(site):
    ok(site.cycles(ordinary(1, share=0.3)))
    refused(site.cycles(ordinary(1)), 409, "different data")
    named(site, "refused_day", days_ago(1), "different_data")
    ok(site.cycles(ordinary(1, share=0.3)))
    assert is_open(site)
    ok(site.cycles(ordinary(1), on_conflict="replace"))
    assert not is_open(site)


def test_a_whole_day_beside_parts_is_settled_by_the_other_parts(site):
    ok(site.cycles(ordinary(1, share=0.5, part="am")))
    refused(site.cycles(ordinary(1)), 409, "count twice")
    assert is_open(site)
    ok(site.cycles(ordinary(1, share=0.5, part="pm")))
    assert not is_open(site)


@pytest.mark.parametrize(
    "fault",
    [other(1, "a", ranges=[5_000]), other(1, "nobody", ranges=[1]), other(-30, "a", ranges=[1])],
    ids=["spike", "unknown sensor", "wrong clock"],
)
def test_another_sensors_fault_that_refuses_a_storm(api, fault):
    site = gauges(api, "ab")
    ok(site.cycles(*(ordinary(n, key) for n in days(5, 2) for key in "ab")))
    refused(site.cycles(fault, other(1, "b", **STORM_CYCLES), ordinary(2, "b")), 422)
    named(site, "refused_day", days_ago(1), "240 MPa", zone="b")
    ok(site.cycles(other(1, "b", **STORM_CYCLES)))
    assert ("refused_day", "b") not in severe(site.result("lifetime"))


def test_a_faulty_record_that_refuses_a_storm(site):
    refused(site.signals(waves("10:00", 70) | {"sensor": "nobody"}, waves("10:00", 300)), 422)
    named(site, "refused_day", "300 MPa")


def test_a_spike_that_refuses_the_same_sensors_storm(site):
    ok(site.cycles(ordinary(3)))
    refused(site.cycles(other(2, **STORM_CYCLES), other(1, ranges=[5_000])), 422, "max_range")
    ok(site.cycles(ordinary(1)))
    named(site, "refused_day", days_ago(2))


def test_a_refusal_of_less_than_is_stored_or_in_a_dry_run_leaves_nothing(site):
    ok(site.cycles(ordinary(1)))
    ok(site.signals(waves("10:00", 70), waves("10:10", 70)))
    refused(site.cycles(ordinary(1, share=0.3)), 409)
    refused(site.cycles(ordinary(1, gain=2), dry_run=True), 409)
    refused(site.signals(waves("10:00", 60)), 409)
    refused(site.signals(waves("10:03", 70)), 409, "overlaps")
    assert not is_open(site)
