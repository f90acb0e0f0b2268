"""Uploading raw signals."""

import gzip
import json
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from tests import oracles
from tests.sites import Site, codes, day, days_ago, ok, record, refused, sensor

MIDNIGHT = datetime(2024, 3, 1, tzinfo=UTC)


def at(seconds):
    return (MIDNIGHT + timedelta(seconds=seconds)).isoformat()


def cycles_of(site, when=0):
    stored = site.stored(when)
    return oracles.totals(stored["ranges"], stored["counts"])


def seconds_of(site, when=0):
    return pytest.approx(site.stored(when)["observed_fraction"] * 86_400)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([-2, 1, -3, 5, -1, 3, -4, 4, -2], {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}),
        ([0, 70], {70: 0.5}),
        ([12, 12, 12], {}),
        ([10, 20, 30, 45], {35: 0.5}),
        ([0, 90, 90, 0, 0, 90, 90, 0, 0], {90: 2}),
        ([0, 60, None, -60, 60, 0], {60: 1, 120: 1}),
    ],
)
def test_worked_examples(site, values, expected):
    ok(site.signals(record(values)))
    assert cycles_of(site) == expected


def test_records_are_joined_in_time_order_not_that_of_arrival(site):
    ok(site.signals(record([130], at(100))))
    ok(site.signals(record([0, 80, 65], at(0))))
    assert cycles_of(site) == {15: 1, 130: 0.5}


@pytest.mark.parametrize("seed", range(8))
def test_a_day_is_the_same_however_it_was_cut_and_sent(site, seed):
    generator = np.random.default_rng(seed)
    values = generator.normal(0, 40, 300).round(-(seed % 2))
    cuts = sorted({0, 300, *generator.integers(0, 300, 9).tolist()})
    records = [record(values[a:b], at(a / 10), rate=10) for a, b in pairwise(cuts)]
    generator.shuffle(records)
    ok(site.signals(*records[:3]))
    for one in records[3:]:
        ok(site.signals(one))
    expected = oracles.counted(values)
    assert cycles_of(site) == oracles.totals(*expected)
    assert site.daily() == [pytest.approx(oracles.damage(*expected), rel=1e-10)]
    assert site.stored()["cycles"] == sum(expected[1])
    assert seconds_of(site) == 30


def test_a_retry_is_unchanged_and_other_samples_need_replace(site):
    ok(site.signals(record([0, 80, None, 0])))
    revision = site.revision
    assert ok(site.signals(record([0, 80, None, 0], "2024-03-01T11:00:00+01:00")))["unchanged"] == 1
    assert site.revision == revision
    for other in (record([0, 90, None, 0]), record([0, 80, None, 0], rate=2), record([0, 80])):
        refused(site.signals(other), 409, "on_conflict=replace")
    assert ok(site.signals(record([0, 160]), on_conflict="replace"))["replaced"] == 1
    assert site.daily() == [pytest.approx(0.5 * 8 / 2e6)]


def test_a_shorter_replacement_takes_back_the_days_it_no_longer_reaches(site):
    ok(site.signals(record([0, 80, 0, 80], at(86_398))))
    ok(site.signals(record([0, 80], at(86_398)), on_conflict="replace"))
    assert site.result("daily-damage")["days"] == [day(0)]


@pytest.mark.parametrize("start", [86_391, 86_395, 86_400, 86_404])
def test_overlapping_records_would_count_twice(site, start):
    first, second = record(range(10), at(86_395)), record(range(5), at(start + 0.25))
    refused(site.signals(first, second), 409, "overlaps", "twice")
    assert site.daily() == []
    ok(site.signals(first))
    refused(site.signals(second, on_conflict="replace"), 409, "overlaps")


def test_one_identity_twice_in_a_request_is_refused(site):
    refused(site.signals(record([1]), record([1])), 422, "signals[1]", "signals[0]")


def test_each_sample_goes_to_its_own_local_day(api):
    site = Site(api, timezone="America/New_York")
    ok(site.signals(record([0, 50, 200, 130, 135], "2024-03-02T04:59:58Z")))
    assert (cycles_of(site, 0), cycles_of(site, 1)) == ({50: 0.5}, {70: 0.5, 5: 0.5})
    assert (seconds_of(site, 0), seconds_of(site, 1)) == (2, 3)


@pytest.mark.parametrize(("when", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_when_clocks_change_is_whole_at_its_own_length(api, when, hours):
    site = Site(api, timezone="Europe/Paris")
    ok(site.signals(record(np.arange(hours * 2 + 1), f"{when}T00:00:00", rate=1 / 1800)))
    days = ok(site.get("/sensors/s/days"))["items"]
    assert [one["observed_fraction"] for one in days] == pytest.approx([1, 1 / 48])


def test_a_repeated_hour_needs_an_offset(api):
    site = Site(api, timezone="Europe/Paris")
    refused(site.signals(record([1], "2024-10-27T02:30:00")), 422, "signals[0].start", "offset")


def test_missing_samples_are_reported_and_not_observed(site):
    body = json.dumps({"signals": [record([0, float("nan"), None, -9999, 80])]})
    answer = ok(site.file("signals", body, no_data=-9999))
    assert codes(answer) == {"dropped_samples"}
    assert "3 of 5" in answer["warnings"][0]["message"]
    assert seconds_of(site) == 2


@pytest.mark.parametrize("values", [[None, None], []])
@pytest.mark.parametrize("recording", ["continuous", "triggered"])
def test_a_record_of_nothing_is_accepted_and_observes_nothing(api, values, recording):
    site = Site(api, sensors=[sensor(recording=recording)])
    assert ok(site.signals(record(values)))["created"] == 1
    assert ok(site.signals(record(values)))["unchanged"] == 1
    assert site.equivalent()["status"] == "no_data"


def test_a_stuck_gauge_is_not_observed(site):
    answer = ok(site.signals(record([1, 2, *[7] * 61, 3], at(0), rate=1 / 60)))
    assert codes(answer) == {"stuck_gauge"}
    assert seconds_of(site) == 180


def test_a_gauge_that_is_stuck_across_records_and_midnight_is_not_observed(site):
    ok(site.signals(record([1, *[7] * 20], at(86_400 - 21 * 60), rate=1 / 60)))
    ok(site.signals(record([*[7] * 25, 2], at(86_400 + 20 * 60), rate=1 / 60)))
    assert seconds_of(site, 0) == 21 * 60
    assert codes(ok(site.signals(record([7] * 20, at(86_400), rate=1 / 60)))) == {"stuck_gauge"}
    assert (seconds_of(site, 0), seconds_of(site, 1)) == (60, 60)
    ok(site.delete(f"/sensors/s/days/{day(1)}"), 204)
    assert seconds_of(site, 0) == 21 * 60


def test_a_step_between_two_stuck_values_keeps_its_damage(site):
    ok(site.signals(record([0] * 61 + [80] * 61, at(0), rate=1 / 60)))
    assert site.daily() == [pytest.approx(0.5 / 2e6)]


def test_sending_a_record_again_restores_a_deleted_day(site):
    both = record([0, 80, 0, 80], at(86_398))
    ok(site.signals(both))
    ok(site.delete(f"/sensors/s/days/{day(1)}"), 204)
    assert ok(site.signals(both))["created"] == 1
    assert site.daily() == pytest.approx([0.5 / 2e6] * 2)


def test_a_jump_between_records_is_held_to_the_largest_range(site):
    ok(site.signals(record([0, 10], at(0))))
    refused(site.signals(record([2000, 2010], at(60))), 422, "max_range", "joined")
    assert cycles_of(site) == {10: 0.5}


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (record([0, float("inf")]), ["signals[0].values[1]", "finite"]),
        (record([0, 1e308, -1e308]), ["max_range"]),
        (record([0], rate=0), ["signals[0].sample_rate_hz"]),
        (record([0], sensor="other"), ["signals[0]", "'other'"]),
        (record([0], start=1709287200), ["signals[0].start"]),
        (record([0], start="0001-01-01T00:00:00+14:00"), ["signals[0].start"]),
        (record([0], start=f"{days_ago(-3)}T00:00:00Z"), ["future"]),
        (record([0] * 9, start=f"{days_ago(0)}T00:00:00Z", rate=1e-5), ["future"]),
        (record([]) | {"values": ["1"]}, ["signals[0].values[0]"]),
    ],
)
def test_a_bad_record_is_named_and_nothing_is_stored(site, bad, words):
    refused(site.file("signals", json.dumps({"signals": [bad]})), 422, *words)
    assert (site.daily(), site.revision) == ([], 0)


def test_slow_cycles_are_reported_as_multi_day_damage(site):
    for number, values in enumerate(([0, 40], [40, 80], [80, 40], [40, 0])):
        ok(site.signals(record(values, at(number * 86_400))))
    answer = site.result("equivalent-damage")
    by_day = oracles.damage([40], [2])
    assert answer["zones"][0]["total_damage"] == pytest.approx(by_day)
    assert answer["zones"][0]["multi_day_damage"] == pytest.approx(1 / 2e6 - by_day)
    assert "multi_day_damage" in codes(answer)
    assert "multi_day_damage" in codes(site.result("lifetime"))
    assert site.equivalent(to=day(0))["multi_day_damage"] == 0


def test_days_that_close_their_own_cycles_raise_no_multi_day_warning(site):
    ok(site.signals(*(record([0, 80, 0], at(number * 86_400)) for number in range(3))))
    assert site.equivalent()["multi_day_damage"] == pytest.approx(0, abs=1e-18)
    assert "multi_day_damage" not in codes(site.result("lifetime"))


def test_a_file_is_matched_by_channel_converted_and_previewed(api):
    site = Site(api, sensors=[sensor(unit="microstrain", channel="Gauge A")])
    file = gzip.compress(b"Time,Gauge A [mm/m],Temp\n0,0,20\n0.5,0.25,20\n1,0,20\n")
    refused(site.file("signals", file), 422, "start")
    answer = ok(site.file("signals", file, start="2024-03-01T10:00:00+01:00", dry_run=True))
    (item,) = answer["items"]
    assert (item["unit"], item["sample_rate_hz"], item["cycles"]) == ("mm/m", 2, 1)
    assert item["start"] == "2024-03-01T09:00:00Z"
    assert "'Temp'" in next(w for w in answer["warnings"] if "unmatched" in w["code"])["message"]
    assert site.daily() == []
    ok(site.file("signals", file, start="2024-03-01T10:00:00", timezone="Europe/Paris"))
    assert cycles_of(site) == {250: 1}


def test_a_gap_in_a_file_is_not_observed_and_another_record_may_fill_it(site):
    rows = [
        f"{at(second)},{value}" for second, value in [(0, 0), (1, 9), (2, 5), (600, 6), (601, 0)]
    ]
    ok(site.file("signals", "\n".join(["time,s", *rows])))
    assert seconds_of(site) == 5
    ok(site.signals(record([50], at(300))))
    assert cycles_of(site) == {4: 1, 50: 1}


def test_osmos_json_is_told_from_our_own(api):
    site = Site(api, sensors=[sensor(unit="microstrain")])
    stamps = ["2024-03-01 10:00:00", "2024-03-01 10:00:01"]
    ok(site.file("signals", json.dumps({"timestamp": stamps, "s": [0, 0.1]})))
    assert cycles_of(site) == {100: 0.5}


def test_a_cycle_table_is_sent_on_to_the_other_route(site):
    table = "sensor,day,range,count\ns,2024-03-01,80,1\n"
    assert refused(site.file("signals", table), 422)["code"] == "wrong_route"
