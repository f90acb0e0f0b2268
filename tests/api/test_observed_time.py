"""Which days count, and for how much."""

import pytest

from tests.sites import Site, batch, codes, day, ok, record, refused, sensor, zone


def period(first, last):
    return {"from": day(first), "to": day(last)}


def test_a_missing_day_is_not_a_harmless_one_but_an_empty_batch_is(site):
    ok(site.cycles(batch(0, 3e-6), batch(2, 0), batch(3, 3e-6)))
    assert site.daily() == pytest.approx([3e-6, None, 0, 3e-6])
    found = site.equivalent()
    assert (found["days_observed"], found["equivalent_daily_damage"]) == pytest.approx((3, 2e-6))


def test_a_partial_day_counts_for_its_time(site):
    ok(site.cycles(batch(0, 1e-6), batch(1, 2e-6, observed_seconds=43_200)))
    found = site.equivalent()
    assert (found["days_observed"], found["equivalent_daily_damage"]) == pytest.approx((1.5, 2e-6))
    assert found["cycles_per_day"] == pytest.approx(4)


def test_a_triggered_sensor_observes_its_silences_up_to_an_outage(api):
    site = Site(api, sensors=[sensor(recording="triggered", max_silence_days=2)])
    ok(site.cycles(batch(0, observed_seconds=30), batch(3, 0), batch(7, part="truck")))
    ok(site.signals(record([0, 80, 0, 80, 0], f"{day(8)}T10:00:00Z")))
    assert site.daily() == pytest.approx([1e-6, 0, 0, 0, None, None, None, 1e-6, 1e-6])
    assert site.equivalent()["days_observed"] == 6
    assert site.stored(0)["observed_fraction"] == 1
    assert site.equivalent(**period(1, 2))["days_observed"] == 2


def test_a_change_of_recording_applies_to_the_stored_days(site):
    ok(site.cycles(batch(0, observed_seconds=8640), batch(2)))
    ok(site.patch("/sensors/s", {"recording": "triggered"}))
    assert site.equivalent()["days_observed"] == 3
    ok(site.patch("/sensors/s", {"recording": "continuous"}))
    assert site.equivalent()["days_observed"] == pytest.approx(1.1)


def test_parts_without_a_duration_keep_a_sensor_from_becoming_continuous(api):
    site = Site(api, sensors=[sensor(recording="triggered")])
    ok(site.cycles(batch(0, part="truck")))
    refused(site.patch("/sensors/s", {"recording": "continuous"}), 409, "observed_seconds")


@pytest.mark.parametrize("recording", ["continuous", "triggered"])
def test_excluded_days_are_missing_but_stay_stored(api, recording):
    site = Site(api, sensors=[sensor(recording=recording, excluded=[period(-9, 0), period(2, 3)])])
    ok(site.cycles(*(batch(n, (n + 1) * 1e-6) for n in range(5))))
    assert site.daily() == pytest.approx([None, 2e-6, None, None, 5e-6])
    assert site.stored(2)["excluded"]
    ok(site.patch("/sensors/s", {"excluded": []}))
    assert site.equivalent()["total_damage"] == pytest.approx(15e-6)


def test_a_zone_borrows_missing_days_from_its_fallback_in_that_sensors_unit(api):
    site = Site(
        api,
        sensors=[sensor(excluded=[period(3, 3)]), sensor("spare", unit="microstrain")],
        zones=[zone(fallback_sensor="spare", young_modulus_mpa=200_000)],
    )
    ok(site.cycles(batch(0, 1e-6), batch(1, 0), batch(3, 9e-6)))
    spare = {"sensor": "spare", "ranges": [800], "counts": [1], "observed_seconds": 43_200}
    ok(site.cycles(*({"day": day(n), **spare} for n in range(4))))
    assert site.daily() == pytest.approx([1e-6, 0, 4e-6, 4e-6])
    found = site.equivalent()
    assert (found["days_observed"], found["days_from_fallback"]) == (3, 2)
    assert (found["max_stress_range_mpa"], found["cycles_per_day"]) == pytest.approx((160, 4 / 3))
    assert "fallback_used" in codes(site.result("survival"), "z")
    assert "fallback_used" not in codes(site.result("survival", to=day(1)))


def test_the_window_includes_both_ends(site):
    ok(site.cycles(*(batch(n, (n + 1) * 1e-6) for n in range(4))))
    answer = site.result("daily-damage", **period(1, 2))
    assert (answer["days"], answer["from"], answer["to"]) == ([day(1), day(2)], day(1), day(2))
    assert site.equivalent(**period(1, 2))["equivalent_daily_damage"] == pytest.approx(2.5e-6)
    for outside in (period(-9, -1), period(4, 9)):
        assert site.equivalent(**outside)["status"] == "no_data"
    refused(site.get("/lifetimes", **period(2, 1)), 422, "`to` is before `from`")
