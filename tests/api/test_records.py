"""Records are checked as they arrive, and can be listed and deleted one by one."""

import numpy as np
import pytest

from palmgren.monitoring.verify import verify
from tests import oracles
from tests.mishaps import named, severe
from tests.sites import Site, batch, codes, day, ok, record, refused, sensor, zone


def traffic(seed=0, rate=100, seconds=120):
    """In MPa: lorries that take about two seconds to pass, on a little noise."""
    draw, time = np.random.default_rng(seed), np.arange(rate * seconds) / rate
    lorries = zip(np.arange(4, seconds, 9) + draw.random(), draw.uniform(40, 110, 99), strict=False)
    load = sum(height * np.exp(-(((time - at) / 0.45) ** 2)) for at, height in lorries)
    return load + draw.normal(0, 0.2, len(time))


def at(number=0, hour=10):
    return f"{day(number)}T{hour:02}:00:00Z"


def with_spike(values, index=5_000, size=400):
    values[index] += size
    return values


FAULTS = {
    "clipped": (np.minimum(traffic(), 70), 100),
    "lost_peaks": ([None if value > 70 else value for value in traffic()], 100),
    "low_sample_rate": (40 * np.sin(np.arange(4_000) * 2 * np.pi * 0.31), 8),
    "spikes": (with_spike(traffic()), 100),
}


def test_clean_samples_get_no_flag(site):
    assert codes(ok(site.signals(record(traffic(), rate=100)))) == set()
    assert site.stored()["flags"] == []


@pytest.mark.parametrize("code", FAULTS)
def test_a_flag_is_stored_with_its_record_and_repeated_on_results(service, site, code):
    values, rate = FAULTS[code]
    ok(site.signals(record(traffic(1), at(0), 100), record(traffic(2), at(1, 9), 100)))
    assert code in codes(ok(site.signals(record(values, at(1), rate))))
    severity = "uncertain" if code == "spikes" else "optimistic"
    named(site, code, f"on {day(1)}", "of the damage", severity=severity)
    assert [one["flags"] for one in ok(site.get("/records"))["items"]] == [[code], [], []]
    assert [one["flags"] for one in ok(site.get("/sensors/s/days"))["items"]] == [[], [code]]
    assert code not in codes(site.result("lifetime", to=day(0)))

    sent = np.concatenate([traffic(2), [value for value in values if value is not None]])
    assert site.daily()[1] == pytest.approx(oracles.damage(*oracles.counted(sent), 80), rel=1e-9)
    ok(site.delete(f"/records/{at(1)}"), 204)
    assert code not in codes(site.result("lifetime"))
    assert site.daily()[1] == pytest.approx(oracles.damage(*oracles.counted(traffic(2)), 80))
    assert not any(one.differences for one in verify(service, site.key, repair=False))


def test_excluding_a_day_with_a_spike_ends_its_warning_and_raises_no_other(site):
    ok(
        site.signals(
            record(traffic(1), at(0), 100), record(with_spike(traffic(), size=900), at(1), 100)
        )
    )
    ok(site.patch("", {"excluded": [{"from": day(1), "to": day(1), "reason": "lightning"}]}))
    assert codes(site.result("lifetime")) == {"low_coverage", "short_record", "stale_data"}


def test_a_toa5_average_reaches_the_results_of_its_own_sensor(api):
    site = Site(api, sensors=[sensor(), sensor("t")], zones=[zone(), zone("y", "t")])
    rows = "".join(f'"2024-03-01 10:00:0{n}",{n},{n % 2 * 90},{n % 2 * 80}\n' for n in range(6))
    top = '"TOA5","x"\n"TIMESTAMP","RECORD","s","t"\n"TS","RN","MPa","MPa"\n"","","Avg","Smp"\n'
    assert [one["code"] for one in ok(site.file("signals", top + rows))["warnings"]] == [
        "summary_values"
    ]
    named(site, "summary_values", day(0))
    assert ("summary_values", "y") not in severe(site.result("lifetime"))


def test_the_days_largest_event_is_kept_as_it_was_sent(site):
    spiked = with_spike(traffic()).tolist()
    spiked[4_900] = None
    heights = {11: 1.0, 12: 1.5, 13: 0.5, 14: 0.7}
    for hour, height in heights.items():
        ok(site.signals(record(height * traffic(), at(hour=hour), 100)))
    ok(site.signals(record(spiked, at(), 100)))
    event = site.stored()["event"]
    assert (event["start"], event["sample_rate_hz"]) == ("2024-03-01T10:00:47.500000Z", 100)
    assert event["values"] == spiked[4_750:5_250]
    ok(site.delete(f"/records/{at()}"), 204)
    assert max(site.stored()["event"]["values"]) == 1.5 * traffic().max()
    ok(site.cycles(batch(1)))
    assert site.stored(1)["event"] is None


@pytest.mark.parametrize("wrong_first", [True, False])
def test_a_file_that_is_sent_again_with_a_wrong_date(service, api, wrong_first):
    site = Site(api, sensors=[sensor(recording="triggered")])
    test_day = [record(traffic(n), at(5, 10 + n), 100) for n in range(3)]
    uploads = [[record(traffic(1), at(0), 100)], test_day]
    first, second = (ok(site.signals(*one)) for one in (uploads if wrong_first else uploads[::-1]))
    assert (codes(first), codes(second)) == (set(), {"repeated_record"})
    named(site, "repeated_record", day(0), day(5))
    ok(site.delete(f"/records/{at(0)}"), 204)
    assert site.equivalent()["days_observed"] == 1
    assert [one["flags"] for one in ok(site.get("/records"))["items"]] == [[], [], []]
    assert not any(one.differences for one in verify(service, site.key, repair=False))


@pytest.fixture
def pair(api):
    site = Site(api, sensors=[sensor(), sensor("t")], timezone="Europe/Paris")
    ok(site.signals(*(record([0, 80, 0], at(n), sensor=key) for n in range(3) for key in "st")))
    ok(site.signals(record([0, 90, 0, 70], "2024-03-03T22:59:58Z", sensor="t")))
    return site


def test_records_are_listed_newest_first_with_one_item_for_each_start(pair):
    first = ok(pair.get("/records", limit=3))
    rest = ok(pair.get("/records", cursor=first["next_cursor"]))
    assert [(one["start"], one["sensors"]) for one in first["items"] + rest["items"]] == [
        ("2024-03-03T22:59:58Z", ["t"]),
        *((at(n), ["s", "t"]) for n in (2, 1, 0)),
    ]
    assert first["items"][0]["end"] == "2024-03-03T23:00:01.500000Z"
    chosen = ok(pair.get("/records", sensor="s", **{"from": day(1), "to": day(1)}))["items"]
    assert [(one["start"], one["sensors"]) for one in chosen] == [(at(1), ["s"])]
    assert f"{at(0)},2024-03-01T10:00:02.500000Z,s t," in pair.get("/records", format="csv").text


def test_a_record_is_deleted_from_one_sensor_or_from_all(pair):
    ok(pair.delete("/records/2024-03-01T11:00:00", sensor="t"), 204)
    ok(pair.delete("/records/2024-03-02T11:00:00+01:00"), 204)
    ok(pair.delete("/records/2024-03-03T22:59:58Z"), 204)
    left = [(one["start"], one["sensors"]) for one in ok(pair.get("/records"))["items"]]
    assert left == [(at(2), ["s", "t"]), (at(0), ["s"])]
    assert [one["day"] for one in ok(pair.get("/sensors/t/days"))["items"]] == [day(2)]
    entry = ok(pair.get("/audit"))["items"][0]
    assert (entry["action"], entry["target"]) == (
        "delete",
        "sensors/t/records/2024-03-03T22:59:58+00:00",
    )


def test_deleting_what_is_not_there_changes_nothing(pair):
    revision = pair.revision
    refused(pair.delete(f"/records/{at(9)}"), 404, "2024-03-10T10:00:00")
    refused(pair.delete(f"/records/{at(0)}", sensor="nobody"), 404, "nobody")
    refused(pair.delete("/records/yesterday"), 422, "2024-03-01T10:00:00Z")
    refused(pair.delete("/records/2024-10-27T02:30:00"), 422, "occurs twice")
    assert pair.revision == revision


def test_a_structures_exclusions_hold_for_all_its_sensors(pair):
    period = {"from": day(1), "to": day(1), "reason": "logger on the bench"}
    assert ok(pair.patch("", {"excluded": [period]}))["excluded"] == [period]
    assert pair.daily() == [pytest.approx(1 / 2e6), None, pytest.approx(1 / 2e6)]
    assert pair.stored(1, "t")["excluded"]
    assert "logger on the bench" in pair.get("/report").text
    revision = pair.revision
    ok(pair.patch("", {"excluded": [period]}))
    assert pair.revision == revision
