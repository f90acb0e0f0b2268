import pytest

from palmgren.monitoring.verify import verify
from tests.sites import batch, day, ok, record, refused


@pytest.fixture
def site(site):
    ok(site.cycles(batch(0, 1e-6), batch(1, 2e-6)))
    ok(site.signals(record([0, 80, 0, 80, 0], f"{day(2)}T10:00:00Z")))
    return site


def corrupt(service, site, statement, number):
    with service.database.write() as connection:
        done = connection.exec_driver_sql(
            f"{statement} WHERE day = %s::date "
            "AND structure_id = (SELECT id FROM structures WHERE key = %s)",
            (day(number), site.key),
        )
        assert done.rowcount == 1


def found(service, site, repair=False):
    (check,) = verify(service, site.key, repair=repair)
    return [(one.day.isoformat(), one.mendable) for one in check.differences]


@pytest.mark.parametrize("number", [1, 2], ids=["cycles", "signals"])
@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE daily_damage SET damage = damage * 0.999999",
        "DELETE FROM daily_damage",
        "UPDATE sensor_days SET observed_fraction = 0.5",
        "UPDATE sensor_days SET cycles = 1",
        "DELETE FROM sensor_days",
    ],
)
def test_a_corrupted_row_is_found_and_mended(service, site, statement, number):
    sound = site.equivalent()
    assert found(service, site) == []
    corrupt(service, site, statement, number)
    assert found(service, site) == found(service, site, repair=True) == [(day(number), True)]
    assert found(service, site) == []
    assert site.equivalent() == sound
    assert site.daily() == pytest.approx([1e-6, 2e-6, 1e-6], rel=1e-12)
    assert ok(site.get("/audit"))["items"][0]["action"] == "repair"


def test_a_day_without_its_damage_does_not_pass_for_a_harmless_one(service, site):
    corrupt(service, site, "DELETE FROM daily_damage", 1)
    refused(site.get("/lifetimes"), 503, "verify --repair")


def test_damaged_cycles_are_reported_and_their_damage_is_left_alone(service, site):
    corrupt(service, site, r"UPDATE batches SET ranges = '\xffffffffffffffff'", 1)
    assert found(service, site, repair=True) == [(day(1), False)]
    assert site.daily() == pytest.approx([1e-6, 2e-6, 1e-6])
