"""Large days of signals are merged, and still give the exact count and damage."""

import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
import rainflow
from fastapi.testclient import TestClient

from palmgren.api.app import create_app
from palmgren.cli.database import connected, opened
from palmgren.fatigue.standards import BUILT_IN
from palmgren.monitoring.compact import compact
from palmgren.monitoring.verify import verify
from palmgren.store.backup import restore_backup, write_backup
from tests.sites import Site, codes, ok, record, sensor, zone

RATE = 100


def noisy(seed, samples, noise=1.0):
    """In microstrain: noise, and a lorry every 40 s."""
    draw, time = np.random.default_rng(seed), np.arange(samples) / RATE
    lorries = (
        np.sin(np.pi * time / 40) ** 400
        * draw.uniform(50, 600, samples // 4000 + 1)[(time // 40).astype(int)]
    )
    return (lorries + draw.normal(0, noise, samples)).round(3)


def start_of(sample):
    return (datetime(2024, 3, 1, 8, tzinfo=UTC) + timedelta(seconds=sample / RATE)).isoformat()


def send(site, first, values, **options):
    return ok(site.signals(record(values, start_of(first), RATE), **options))


def bridge(api, **fields):
    return Site(api, sensors=[sensor(unit="microstrain", **fields)], zones=[zone(curve="iiw-71")])


def counted(values):
    return np.array([(size, count) for size, _, count, *_ in rainflow.extract_cycles(values)]).T


def miner(curve, stresses, counts):
    """Cycle by cycle, from the curve's segments."""
    damage, left = 0.0, np.ones(len(stresses), dtype=bool)
    for slope, stress, cycles, lowest in curve.segments:
        inside = left & (stresses >= lowest)
        damage += counts[inside] @ (stresses[inside] / stress) ** slope / cycles
        left &= ~inside
    return damage


def assert_exact(site, values, exact_above=10):
    ranges, counts = counted(values)
    stored = site.stored()
    held, held_counts = np.array(stored["ranges"]), np.array(stored["counts"])
    assert stored["cycles"] == counts.sum()
    for power in range(6):
        assert held_counts @ held**power == pytest.approx(counts @ ranges**power, rel=1e-9)
    large = np.sort(
        ranges[ranges >= exact_above].repeat((2 * counts[ranges >= exact_above]).astype(int))
    )
    kept = held >= exact_above
    assert np.sort(held[kept].repeat((2 * held_counts[kept]).astype(int))) == pytest.approx(large)
    assert site.daily()[0] == pytest.approx(
        miner(BUILT_IN["iiw-71"].curve, 0.21 * ranges, counts), rel=1e-9
    )
    return len(held)


def is_consistent(service, site):
    return not any(one.differences for one in verify(service, site.key, repair=False))


@pytest.mark.parametrize("seed", range(4))
def test_any_cutting_order_replacement_and_deletion_gives_the_exact_day(service, api, seed):
    draw, site, values = random.Random(seed), bridge(api), noisy(seed, 160_000)
    cuts = sorted({0, len(values), *(draw.randrange(len(values)) for _ in range(9))})
    records = {first: values[first:stop] for first, stop in pairwise(cuts)}
    for first in draw.sample(sorted(records), len(records)):
        send(site, first, records[first])
    assert assert_exact(site, values) < 1_000

    *replaced, deleted = draw.sample(sorted(records), 3)
    for first in replaced:
        records[first] = noisy(seed + first + 1, len(records[first]))
        assert send(site, first, records[first], on_conflict="replace")["replaced"] == 1
        assert send(site, first, records[first])["unchanged"] == 1
    ok(site.delete(f"/records/{start_of(deleted)}"), 204)
    del records[deleted]
    assert assert_exact(site, np.concatenate([records[first] for first in sorted(records)])) < 1_000
    assert is_consistent(service, site)


def test_every_built_in_curve_with_slopes_of_3_to_5_gives_the_exact_damage(api):
    site, values = bridge(api), noisy(7, 90_000)
    send(site, 0, values)
    ranges, counts = counted(values)
    usual = {key: one.curve for key, one in BUILT_IN.items() if set(one.curve.slopes) <= {3, 4, 5}}
    assert len(usual) > 70
    for key, curve in usual.items():
        answer = ok(site.post("/what-if", {"curve": key}))
        daily = miner(curve, 0.21 * ranges, counts) * 86_400 / 900
        assert answer["quantiles"][0]["zones"][0]["miner_years"] == pytest.approx(
            1 / daily / 365.25, rel=1e-9
        )
        assert "merged_ranges" not in codes(answer)


def test_noise_alone_gives_its_exact_damage(api):
    site, values = bridge(api), np.random.default_rng(1).normal(0, 0.7, 70_000)
    send(site, 0, values)
    assert assert_exact(site, values) < 100


def test_a_day_of_up_to_20000_cycles_and_counted_batches_stay_as_they_are(api):
    site, values = bridge(api), noisy(1, 59_000)
    send(site, 0, values)
    assert_exact(site, values, exact_above=0)
    assert set(site.stored()["counts"]) == {0.5, 1}
    small = np.linspace(0.1, 5, 30_000).tolist()
    ok(site.cycles({"sensor": "s", "day": "2024-03-02", "ranges": small}))
    assert site.stored(1)["ranges"] == small


@pytest.mark.parametrize(
    ("unit", "default"), [("microstrain", 10), ("mm/m", 0.01), ("strain", 1e-5), ("MPa", 2.1)]
)
def test_the_default_is_ten_microstrain(api, unit, default):
    site = Site(api, sensors=[sensor(unit=unit, exact_above=0)])
    assert ok(site.get("/sensors/s"))["exact_above"] == 0
    assert ok(site.patch("/sensors/s", {"exact_above": None}))["exact_above"] == default


def test_a_knee_among_merged_ranges_is_warned_of(api):
    site = bridge(api)
    send(site, 0, noisy(2, 70_000))
    assert "merged_ranges" not in codes(ok(site.post("/what-if", {"safety_factor": 10})))
    assert "merged_ranges" in codes(ok(site.post("/what-if", {"safety_factor": 40})))


def test_loud_noise_gets_the_advice_to_merge_more(api):
    site = bridge(api)
    assert codes(send(site, 0, noisy(3, 70_000))) == set()
    (advice,) = send(site, 70_000, noisy(4, 70_000, noise=3))["warnings"]
    assert advice["code"] == "many_ranges"
    better = float(advice["message"].split("raise it to ")[1].split()[0])
    ok(site.patch("/sensors/s", {"exact_above": better}))
    assert codes(send(site, 140_000, noisy(5, 70_000, noise=3))) == set()


def test_what_a_release_stored_is_merged_only_by_compact(service, api):
    site, values = bridge(api), noisy(5, 150_000)
    send(site, 0, values[:50_000])
    with service.database.write() as connection:
        connection.exec_driver_sql("UPDATE pieces SET merged = NULL WHERE merged = ''")
    send(site, 50_000, values[50_000:])
    assert assert_exact(site, values) >= len(counted(values[:50_000])[0])

    (done,) = compact(service, site.key)
    assert assert_exact(site, values) < 1_000
    entry = ok(site.get("/audit"))["items"][0]
    assert (entry["key_name"], entry["target"]) == ("command line", "sensors/s/days/2024-03-01")
    assert entry["before"]["stored_ranges"] == done.ranges_before > 16 * done.ranges_after
    revision = site.revision
    assert list(compact(service, site.key)) == []
    assert site.revision == revision

    ok(site.patch("/sensors/s", {"exact_above": 190}))
    list(compact(service, site.key))
    assert_exact(site, values, exact_above=190)
    assert is_consistent(service, site)


def test_verify_sees_damaged_merged_ranges(service, api):
    site = bridge(api)
    send(site, 0, noisy(6, 70_000))
    with service.database.write() as connection:
        connection.exec_driver_sql(
            "UPDATE pieces SET merged = substr(merged, 17) FROM structures "
            "WHERE structures.id = structure_id AND key = %s",
            (site.key,),
        )
    (check,) = verify(service, site.key, repair=True)
    assert [one.mendable for one in check.differences] == [False]


def test_a_backup_keeps_merged_days(service, api, admin, new_database_url, tmp_path):
    site, values, url = bridge(api), noisy(8, 70_000), new_database_url()
    send(site, 0, values)
    write_backup(service.database.engine, tmp_path / "backup.zip")
    with connected(url) as database:
        restore_backup(database.engine, tmp_path / "backup.zip")
    with opened(url, upgrade=False) as copy, TestClient(create_app(copy), headers=admin) as client:
        site.client = client
        assert assert_exact(site, values) < 200
        assert is_consistent(copy, site)
