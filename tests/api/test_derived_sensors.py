"""A derived sensor adds up its sources before counting, and is never healthier than they are."""

import csv

import numpy as np
import pytest

from palmgren.monitoring.verify import verify
from tests import oracles
from tests.mishaps import days, named
from tests.shared_data import SHARED, needs_shared_data
from tests.sites import Site, batch, codes, day, days_ago, ok, record, refused, sensor, zone

HOT_SPOT = [{"sensor": "a", "weight": 1.67}, {"sensor": "b", "weight": -0.67}]


def hot_spot(api, **fields):
    sensors = [sensor("a"), sensor("b"), sensor("hot", terms=HOT_SPOT)]
    return Site(api, sensors=[one | fields for one in sensors], zones=[zone(sensor="hot")])


@pytest.fixture
def site(api, service):
    made = hot_spot(api)
    yield made
    assert not any(one.differences for one in verify(service, made.key, repair=False))


def load(seed, size=600):
    draw, time = np.random.default_rng(seed), np.arange(size)
    return sum(draw.uniform(20, 40) * np.sin(time / draw.uniform(4, 20)) for _ in range(3))


def at(number=0, hour=10):
    return f"{day(number)}T{hour:02}:00:00Z"


def both(a, b, start=at(), **fields):  # noqa: B008
    return record(a, start, sensor="a", **fields), record(b, start, sensor="b", **fields)


def damage(a, b):
    return pytest.approx(oracles.damage(*oracles.counted(1.67 * a - 0.67 * b)), rel=1e-9)


def stored_days(site, key="hot"):
    return [one["day"] for one in ok(site.get(f"/sensors/{key}/days"))["items"]]


def test_sources_are_added_up_before_counting(site):
    answer = ok(site.signals(*both(load(1), load(2))))
    assert [(one["sensor"], one["outcome"]) for one in answer["items"]] == [
        ("a", "created"),
        ("b", "created"),
        ("hot", "created"),
    ]
    assert site.daily() == [damage(load(1), load(2))]
    assert ok(site.signals(*both(load(1), load(2))))["unchanged"] == 3


def test_a_hand_calculation(site):
    # 1.67 · 100 + 0.67 · 50 = 200.5 MPa, up and down again.
    ok(site.signals(*both([0, 100, 0], [0, -50, 0])))
    assert site.daily() == [pytest.approx((200.5 / 80) ** 3 / 2e6)]


def test_a_sample_that_one_source_misses_is_missing(site):
    a, b = load(1), load(2)
    ok(site.signals(*both(a, [None] * 100 + list(b[100:]))))
    assert site.daily() == [damage(a[100:], b[100:])]
    assert site.equivalent()["days_observed"] == pytest.approx(500 / 86_400)


def test_sources_are_converted_to_its_unit_first(api):
    sensors = [sensor("a", unit="microstrain"), sensor("b", unit="mm/m")]
    site = Site(api, sensors=[*sensors, sensor("hot", terms=HOT_SPOT)], zones=[zone(sensor="hot")])
    a, b = load(1), load(2)
    in_strain = record(b / 210_000, sensor="b", unit="strain")
    ok(site.signals(record(a / 0.21, sensor="a"), in_strain))
    assert site.daily() == [damage(a, b)]


def test_without_a_modulus_the_sources_are_stored_all_the_same(api):
    sensors = [sensor(key, unit="microstrain") for key in "ab"] + [sensor("hot", terms=HOT_SPOT)]
    site = Site(api, sensors=sensors, zones=[])
    answer = ok(site.signals(*both(load(1), load(2))))
    assert (answer["created"], codes(answer)) == (2, {"missing_sources"})
    assert "Young's modulus" in answer["warnings"][0]["message"]


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([record(load(1), sensor="a")], "no record of 'b'"),
        ([record(load(1), sensor="a"), record(load(2), at(hour=11), sensor="b")], "that start"),
        ([record(load(1), sensor="a"), record(load(2), rate=2, sensor="b")], "same instants"),
    ],
)
def test_sources_that_cannot_be_added_up_are_stored_with_a_warning(site, records, cause):
    answer = ok(site.signals(*records))
    assert answer["created"] == len(records)
    (warning,) = answer["warnings"]
    assert warning["code"] == "missing_sources"
    assert cause in warning["message"]
    assert stored_days(site) == []


def test_it_ends_with_its_shortest_source(site):
    assert codes(ok(site.signals(*both(load(1), load(2, 400))))) == {"missing_sources"}
    assert site.daily() == [damage(load(1, 400), load(2, 400))]


def test_it_takes_no_uploads_of_its_own(site):
    refused(site.signals(record(load(1), sensor="hot")), 422, "is derived", "'a'", "'b'")
    refused(site.cycles(batch(0, sensor="hot")), 422, "is derived")
    assert codes(ok(site.cycles(batch(0, sensor="a")))) == {"missing_sources"}
    table = "a,b,hot\n0,0,9\n100,-50,9\n0,0,9\n"
    answer = ok(site.file("signals", table, start=at(1), sample_rate_hz=1))
    assert codes(answer) == {"unmatched_columns"}
    assert site.stored(1, "hot")["max_range"] == pytest.approx(200.5)


def test_sending_old_files_again_fills_in_a_new_one(api):
    site = Site(api, sensors=[sensor("a"), sensor("b")], zones=[])
    ok(site.signals(*both(load(1), load(2))))
    ok(site.post("/sensors", sensor("hot", terms=HOT_SPOT)), 201)
    ok(site.post("/zones", zone(sensor="hot")), 201)
    assert site.equivalent()["status"] == "no_data"
    answer = ok(site.signals(*both(load(1), load(2))))
    assert (answer["unchanged"], answer["created"]) == (2, 1)
    assert site.daily() == [damage(load(1), load(2))]


def test_it_follows_a_replaced_source(site):
    ok(site.signals(*both(load(1), load(2)), *both(load(3), load(4), at(1))))
    refused(site.signals(*both(load(5), load(2))), 409, "sensor 'a'")
    ok(site.signals(*both(load(5), load(2)), on_conflict="replace"))
    assert site.daily() == [damage(load(5), load(2)), damage(load(3), load(4))]
    alone = ok(site.signals(record(load(6), sensor="a"), on_conflict="replace"))
    assert "missing_sources" in codes(alone)
    assert stored_days(site) == [day(1)]
    changes = [(one["action"], one["target"]) for one in ok(site.get("/audit"))["items"]]
    assert ("delete", f"sensors/hot/records/{day(0)}T10:00:00+00:00") in changes


@pytest.mark.parametrize(
    ("path", "query"), [(f"/sensors/b/days/{day(0)}", {}), (f"/records/{at()}", {"sensor": "b"})]
)
def test_it_loses_what_a_source_loses(site, path, query):
    ok(site.signals(*both(load(1), load(2)), *both(load(3), load(4), at(1))))
    ok(site.delete(path, **query), 204)
    assert (stored_days(site), stored_days(site, "a")) == ([day(1)], [day(0), day(1)])


def test_it_inherits_exclusions(site):
    ok(site.signals(*both(load(1), load(2)), *both(load(3), load(4), at(1))))
    ok(site.patch("/sensors/b", {"excluded": [{"from": day(0), "to": day(0)}]}))
    assert site.stored(0, "hot")["excluded"]
    assert site.equivalent()["total_damage"] == damage(load(3), load(4))


def test_it_inherits_stuck_time_that_spans_records(site):
    # Of six hours in half-hour records, `b` is stuck for the last four.
    for half in range(12):
        start = f"{day(0)}T{half // 2:02}:{half % 2 * 30:02}:00Z"
        b = load(half + 20, 1800) if half < 4 else np.full(1800, 7.0)
        ok(site.signals(*both(load(half, 1800), b, start)))
    assert site.stored(0, "a")["observed_fraction"] == pytest.approx(6 / 24)
    assert site.stored(0, "hot")["observed_fraction"] == pytest.approx(2 / 24)
    assert site.equivalent()["days_observed"] == pytest.approx(2 / 24)


def test_a_dead_source_leaves_it_without_data(site):
    ok(site.signals(*both(load(1, 4000), np.zeros(4000))))
    assert site.equivalent()["status"] == "no_data"


def test_it_inherits_flags_that_the_sum_hides(site):
    time = np.arange(12_000) / 100
    noise = np.random.default_rng(0).normal(0, 0.2, (2, len(time)))
    a, b = 70 * np.sin(time * 2.1) + noise[0], 60 * np.sin(time * 1.3) + noise[1]
    ok(site.signals(*both(np.minimum(a, 40), b, rate=100)))
    assert site.stored(0, "hot")["flags"] == ["clipped"]
    named(site, "clipped", "'hot'")


def test_a_source_that_has_gone_weak_is_named_on_the_derived_zone(site):
    records = []
    for ago in days(120):
        b = load(ago + 500, 200) * (0.01 if ago <= 40 else 1)
        records += both(load(ago, 200), b, f"{days_ago(ago)}T10:00:00Z", rate=200 / 40_000)
    ok(site.signals(*records))
    named(site, "quiet_sensor", "Sensor 'b'")


def test_its_sources_are_neither_unused_nor_copied(api):
    weak = [{"sensor": "a", "weight": 0.5}]
    same = [{"sensor": "a", "weight": 1}]
    sensors = [sensor("a"), sensor("half", terms=weak), sensor("same", terms=same)]
    site = Site(api, sensors=sensors, zones=[zone(sensor="half")])
    sent = [record(load(ago, 200), f"{days_ago(ago)}T10:00:00Z", sensor="a") for ago in days(40)]
    ok(site.signals(*sent))
    ok(site.post("/zones", zone("y", "same")), 201)
    assert not codes(site.result("lifetime")) & {"copied_channel", "unused_sensor"}
    ok(site.delete("/zones/y"), 204)
    ok(site.delete("/sensors/same", confirm="same"), 204)
    assert "unused_sensor" not in codes(site.result("lifetime"))


def test_a_triggered_one_is_silent_only_where_its_sources_are(api):
    site = hot_spot(api, recording="triggered")
    ok(site.signals(*both(load(1), load(2), at(0))))
    # Day 1 is silent, and day 2 lacks a source. Day 3 has one whole record of two, day 4 is silent,
    # and day 5 has only heartbeats. A silence counts as far as the loaded days around it do.
    ok(site.signals(record(load(3), at(2), sensor="a")))
    ok(site.signals(*both(load(4), load(5), at(3)), record(load(6), at(3, 11), sensor="b")))
    assert codes(ok(site.cycles(batch(5, 0, "a"), batch(5, 0, "b")))) == set()
    (found,) = site.result("daily-damage")["zones"]
    assert found["observed_fraction"] == pytest.approx([1, 0, 0, 0.5, 0.5, 0.5])
    assert site.stored(3, "hot")["observed_fraction"] == pytest.approx(0.5)


def test_a_triggered_one_that_is_added_late_takes_no_calm_from_before(api):
    site = Site(api, sensors=[sensor(key, recording="triggered") for key in "ab"], zones=[])
    a, b = load(1), load(2)
    ok(site.signals(*(one for n in range(0, 30, 3) for one in both(a, b, at(n)))))
    ok(site.post("/sensors", sensor("hot", terms=HOT_SPOT, recording="triggered")), 201)
    ok(site.post("/zones", zone(sensor="hot")), 201)
    assert site.equivalent()["status"] == "no_data"
    ok(site.signals(*both(a, b, at(30)), *both(a, b, at(33))))
    found = site.equivalent()
    assert (found["days_observed"], found["total_damage"] / 2) == (4, damage(a, b))


@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_source_that_never_worked_is_named_though_its_records_are_short(api, noise):
    site = hot_spot(api, recording="triggered")
    ok(site.signals(*both(np.random.default_rng(0).normal(3, noise, 600), load(2))))
    named(site, "quiet_sensor", "Sensor 'a'", "derived sensor 'hot'")


@pytest.mark.parametrize("number", [1, 2], ids=["part of a day", "a whole day"])
def test_a_storm_whose_sources_came_apart_is_named_until_it_is_sent_again(site, number):
    ok(site.signals(*both(load(1), load(2), at(0)), *both(load(2), load(1), at(1))))
    storm = both(3 * load(1), 3 * load(2), at(number, 15))
    for one in storm:
        ok(site.signals(one))
    named(site, "missed_loads", day(number), f"{3 * max(np.ptp(load(1)), np.ptp(load(2))):.3g} MPa")
    assert "missed_loads" not in codes(site.result("lifetime", to=day(0)))
    ok(site.signals(*storm))
    assert not {"missed_loads", "quiet_sensor"} & codes(site.result("lifetime"))


@pytest.mark.parametrize("changed", ["b", "hot"])
def test_a_new_unit_makes_its_days_missing_until_they_are_sent_again(api, changed):
    site = hot_spot(api, unit="microstrain", max_range=1e6)
    a, b = load(1), load(2) / 1000
    ok(site.signals(*both(a, b)))
    refused(site.patch(f"/sensors/{changed}", {"unit": "mm/m"}), 409, "'hot'", "sent again")
    assert stored_days(site) == [day(0)]
    ok(site.patch(f"/sensors/{changed}", {"unit": "mm/m"}, confirm=changed))
    assert site.equivalent()["status"] == "no_data"
    ok(site.signals(*both(a, b)))
    total = 1.67 * a - 670 * b if changed == "b" else (1.67 * a - 0.67 * b) / 1000
    assert site.stored(0, "hot")["max_range"] == pytest.approx(np.ptp(total))


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ([("new", 1)], "its own source"),
        ([("c", 1)], "'c', which is no sensor"),
        ([("hot", 1)], "derived too"),
        ([("a", 1), ("a", 2)], "twice"),
        ([("a", 0)], "weights of 0"),
        ([], "terms"),
    ],
)
def test_bad_terms_are_refused_with_their_cause(site, terms, cause):
    listed = [{"sensor": key, "weight": weight} for key, weight in terms]
    refused(site.post("/sensors", sensor("new", terms=listed)), 422, cause)
    refused(site.get("/sensors/new"), 404)


def test_sources_stay_and_terms_are_fixed_once_it_holds_data(site):
    refused(site.delete("/sensors/a"), 409, "source", "'hot'")
    refused(site.patch("/sensors/a", {"terms": HOT_SPOT[1:]}), 422, "derived too")
    ok(site.patch("/sensors/hot", {"terms": HOT_SPOT[:1]}))
    ok(site.signals(record(load(1), sensor="a")))
    for terms in (HOT_SPOT, None):
        refused(site.patch("/sensors/hot", {"terms": terms}), 409, "holds data")
    ok(site.patch("/sensors/hot", {"terms": HOT_SPOT[:1], "name": "Weld toe"}))


@needs_shared_data
def test_on_the_waterloo_bridge_it_agrees_with_rainflow_and_fatpack(api):
    def rows(name):
        return list(csv.DictReader((SHARED / "waterloo" / name).read_text().splitlines()))

    joined = [row for row in rows("expected.csv") if row["run"] == "all"]
    joined.sort(key=lambda row: float(row["damage_category80_factor3"]))
    a, b = joined[-1]["gauge"], joined[-10]["gauge"]
    terms = [{"sensor": a, "weight": 1.67}, {"sensor": b, "weight": -0.67}]
    fields = {"unit": "microstrain", "recording": "triggered"}
    site = Site(
        api,
        timezone="America/Chicago",
        sensors=[sensor(a, **fields), sensor(b, **fields), sensor("hot", terms=terms, **fields)],
        zones=[zone(sensor="hot", safety_factor=3)],
    )
    samples = []
    for run in sorted(rows("runs.csv"), key=lambda run: run["start_local_time"]):
        content = (SHARED / "waterloo" / f"{run['run']}.csv").read_bytes()
        ok(site.file("signals", content, start=run["start_local_time"]))
        samples += rows(f"{run['run']}.csv")
    stresses = [0.63 * (1.67 * float(row[a]) - 0.67 * float(row[b])) for row in samples]
    expected = oracles.damage(*oracles.counted(stresses))
    assert expected > 0
    assert site.daily() == [pytest.approx(expected, rel=1e-8)]
    assert site.equivalent()["days_observed"] == 1
