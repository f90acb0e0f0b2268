"""A real bridge and real loggers, over HTTP, against figures from `rainflow` and fatpack."""

import csv
import random

import numpy as np
import pytest

from tests import oracles
from tests.shared_data import SHARED, needs_shared_data
from tests.sites import Site, codes, ok, refused, sensor, zone

pytestmark = needs_shared_data

COLUMNS = {"default": "damage_category36_factor1", "other": "damage_category80_factor3"}


def rows(name):
    return list(csv.DictReader((SHARED / name).read_text().splitlines()))


@pytest.fixture(scope="module")
def starts():
    return {row["run"]: row["start_local_time"] for row in rows("waterloo/runs.csv")}


@pytest.fixture
def bridge(api):
    gauges = [row["gauge"] for row in rows("waterloo/expected.csv") if row["run"] == "all"]
    return Site(
        api,
        timezone="America/Chicago",
        sensors=[sensor(gauge, unit="microstrain") for gauge in gauges],
        zones=[zone(gauge, gauge, curve="ec3-2005-36") for gauge in gauges],
        scenarios=[{"key": "other", "curve": "ec3-2005-80", "safety_factor": 3}],
    )


def assert_damage(bridge, run, **window):
    expected = [row for row in rows("waterloo/expected.csv") if row["run"] == run]
    assert len(expected) == 33
    for scenario, column in COLUMNS.items():
        zones = bridge.result("equivalent-damage", scenario, **window)["zones"]
        assert {one["zone"]: one["total_damage"] for one in zones} == pytest.approx(
            {row["gauge"]: float(row[column]) for row in expected}, rel=1e-8, abs=0
        )


def send(bridge, name, start):
    return ok(bridge.file("signals", (SHARED / "waterloo" / name).read_bytes(), start=start))


def test_the_bridges_counted_cycles(bridge, starts):
    samples = [row for run in sorted(starts, key=starts.get) for row in rows(f"waterloo/{run}.csv")]
    batches = []
    for gauge in (one["key"] for one in ok(bridge.get())["sensors"]):
        ranges, counts = oracles.counted(row[gauge] for row in samples)
        batches.append({"sensor": gauge, "day": "2019-07-25", "ranges": ranges, "counts": counts})
    ok(bridge.cycles(*batches))
    assert_damage(bridge, "all")


def test_the_bridges_files_in_any_order(bridge, starts):
    for run in random.Random(1).sample(sorted(starts), len(starts)):
        assert send(bridge, f"{run}.csv", starts[run])["created"] == 33
    assert_damage(bridge, "all")
    assert [one["flags"] for one in ok(bridge.get("/records"))["items"]] == [[]] * 24
    assert send(bridge, "R43.xlsx", starts["R43"])["unchanged"] == 33


def test_each_of_the_bridges_files_alone(bridge, starts):
    files = [*(f"{run}.csv" for run in starts), "R43.xlsx"]
    for number, name in enumerate(files, 1):
        when = f"2019-08-{number:02}"
        send(bridge, name, f"{when}T12:00:00")
        assert_damage(bridge, name[:3], **{"from": when, "to": when})


def test_the_loggers_files(api):
    for row in rows("loggers/expected.csv"):
        site = Site(api, sensors=[sensor(unit="microstrain", channel=row["channel"])])
        both = row["file"] == "both fbgs files"
        samples = 0
        for name in ["fbgs-1310.txt.gz", "fbgs-1300.txt.gz"] if both else [row["file"]]:
            data = (SHARED / "loggers" / name).read_bytes()
            if name == "toa5.dat":
                refused(site.file("signals", data), 422, "degC")
                data = data.replace(b"degC", b"microstrain")
            options = dict([row["option"].split("=")]) if row["option"] else {}
            samples += ok(site.file("signals", data, **options))["items"][0]["samples"]
        (listed,) = ok(site.get("/sensors/s/days"))["items"]
        stored = site.stored(listed["day"])
        assert stored["flags"] == []
        ranges, counts = np.array(stored["ranges"]), np.array(stored["counts"])
        assert (samples, counts.sum()) == (int(row["samples"]), float(row["cycles"]))
        assert ranges.max() == pytest.approx(float(row["largest_range"]))
        cubes = float(row["sum_count_times_range_cubed"])
        assert counts @ ranges**3 == pytest.approx(cubes, rel=1e-8)


def test_the_rows_that_a_logger_flagged_are_spikes(api):
    site = Site(api, sensors=[sensor(unit="microstrain", channel="T-B-S")])
    data = (SHARED / "loggers/fbgs-1310.txt.gz").read_bytes()
    # By pandas, this column spans 5,944.9 µε, which is past the default `max_range`.
    refused(site.file("signals", data, flagged="keep"), 422, "5944.9", "spike")
    ok(site.patch("/sensors/s", {"max_range": 6_000}))
    assert "spikes" in codes(ok(site.file("signals", data, flagged="keep")))
    assert "spikes" in codes(site.result("lifetime"), "z")
