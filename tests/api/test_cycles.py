"""Uploading counted cycles."""

import gzip
import json

import pytest

from tests.sites import Site, batch, codes, day, days_ago, ok, record, refused, sensor, zone


def outcome(response):
    answer = ok(response)
    return answer["created"], answer["replaced"], answer["unchanged"]


def test_damage_follows_the_three_parts_of_the_curve(site):
    ok(site.cycles(batch(0, ranges=[160, 40, 32], counts=[10, 1000, 1e9])))
    knee = 80 * 0.4 ** (1 / 3)
    # 32 MPa is under the cut-off of 32.38.
    assert site.daily() == [pytest.approx(10 * 8 / 2e6 + 1000 * (40 / knee) ** 5 / 5e6, rel=1e-12)]


def test_strain_becomes_stress_through_the_modulus_and_both_factors(api):
    factors = {"young_modulus_mpa": 200_000, "safety_factor": 2, "stress_factor": 1.25}
    site = Site(api, sensors=[sensor(unit="microstrain")], zones=[zone(**factors)])
    ok(site.cycles({"sensor": "s", "day": day(0), "ranges": [160, 160]}))
    assert site.daily() == [pytest.approx(2 / 2e6)]


def test_a_retry_changes_nothing_even_in_another_order(site):
    assert outcome(site.cycles(batch(0, ranges=[90, 50], counts=[1, 0.5]))) == (1, 0, 0)
    revision = site.revision
    assert outcome(site.cycles(batch(0, ranges=[50, 90], counts=[0.5, 1]))) == (0, 0, 1)
    assert site.revision == revision


def test_counts_of_one_are_the_same_as_none(site):
    ok(site.cycles(batch(0, ranges=[90, 50], counts=None)))
    assert outcome(site.cycles(batch(0, ranges=[90, 50], counts=[1, 1]))) == (0, 0, 1)


def test_other_data_under_an_identity_needs_replace(site):
    ok(site.cycles(batch(0, 1e-6)))
    refused(site.cycles(batch(1), batch(0, 2e-6)), 409, "batches[1]", day(0), "on_conflict=replace")
    assert site.daily() == [pytest.approx(1e-6)]
    assert outcome(site.cycles(batch(1), batch(0, 2e-6), on_conflict="replace")) == (1, 1, 0)
    assert site.daily() == pytest.approx([2e-6, 1e-6])


def test_parts_add_up_and_are_read_back_as_one_day(site):
    ok(site.cycles(batch(0, part="b", ranges=[70], counts=[3], observed_seconds=21_600)))
    ok(site.cycles(batch(0, part="a", ranges=[90.125], counts=None, observed_seconds=43_200)))
    stored = site.stored()
    assert (stored["ranges"], stored["counts"]) == ([90.125, 70], [1, 3])
    assert stored["observed_fraction"] == 0.75


def test_observed_time_is_capped_at_the_day(site):
    ok(site.cycles(*(batch(0, part=name, observed_seconds=50_000) for name in "ab")))
    assert site.stored()["observed_fraction"] == 1


@pytest.mark.parametrize(("when", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_when_clocks_change_has_its_own_length(api, when, hours):
    site = Site(api, timezone="Europe/Paris")
    ok(site.cycles(batch(when, observed_seconds=3600)))
    assert site.stored(when)["observed_fraction"] == pytest.approx(1 / hours)


@pytest.mark.parametrize("whole", [batch(0), batch(0, observed_seconds=86_400)])
def test_a_whole_day_beside_a_part_would_count_twice(api, whole):
    part = batch(0, part="night", observed_seconds=600)
    refused(Site(api).cycles(whole, part), 409, "twice")
    for first, second in ((whole, part), (part, whole)):
        site = Site(api)
        ok(site.cycles(first))
        refused(site.cycles(second, on_conflict="replace"), 409, "twice")


def test_cycles_and_signals_for_one_day_would_count_twice(site):
    ok(site.cycles(batch(0)))
    refused(site.signals(record([0, 80])), 409, "twice")
    ok(site.signals(record([0, 80], "2024-03-02T10:00:00Z")))
    refused(site.cycles(batch(1), on_conflict="replace"), 409, "twice")


def test_a_stated_unit_is_converted_to_the_sensors(api):
    site = Site(api, sensors=[sensor(unit="microstrain")])
    ok(site.cycles(batch(0, ranges=[0.25], unit="mm/m"), batch(1, ranges=[3e-4], unit="strain")))
    answer = ok(site.cycles(batch(2, ranges=[42], unit="MPa")))
    assert [site.stored(n)["ranges"][0] for n in range(3)] == pytest.approx([250, 300, 200])
    assert codes(answer) == {"unit_converted"}


def test_stress_is_not_converted_to_strain_without_a_modulus(api):
    site = Site(api, sensors=[sensor(unit="microstrain")], zones=[])
    refused(site.cycles(batch(0, unit="MPa")), 422, "Young's modulus")


def test_tomorrow_is_the_last_day_taken(site):
    ok(site.cycles(batch(days_ago(-1))))
    refused(site.cycles(batch(days_ago(-3))), 422, "future")


def test_an_empty_bin_past_the_largest_range_is_no_cycle(site):
    ok(site.cycles(batch(0, ranges=[80, 1e300], counts=[2, 0])))
    assert site.daily() == [pytest.approx(1e-6)]
    assert site.equivalent()["max_stress_range_mpa"] == 80


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (batch(1, ranges=[1, float("nan")], counts=None), ["batches[1].ranges[1]", "finite"]),
        (batch(1, ranges=[float("inf")]), ["batches[1].ranges[0]", "finite"]),
        (batch(1, ranges=[-1]), ["batches[1].ranges[0]", "greater than or equal to 0"]),
        (batch(1, ranges=["80"]), ["batches[1].ranges[0]", "number"]),
        (batch(1, ranges=[True]), ["batches[1].ranges[0]", "number"]),
        (batch(1, ranges=[None]), ["batches[1].ranges[0]", "number"]),
        (batch(1, counts=[-1]), ["batches[1].counts[0]"]),
        (batch(1, counts=[1e16]), ["batches[1].counts[0]"]),
        (batch(1, counts=[1, 1]), ["batches[1]", "1 values", "has 2"]),
        (batch(1, sensor="other"), ["batches[1]", "'other'"]),
        (batch("2024-02-30"), ["batches[1].day"]),
        (batch(1, day=1709251200), ["batches[1].day", "YYYY-MM-DD"]),
        (batch("0001-01-01"), ["batches[1].day", "1800"]),
        (batch(1, ranges=[5, 1051], counts=None), ["batches[1].ranges[1]", "max_range", "1050"]),
        (batch(1, ranges=[1e308]), ["max_range"]),
        (batch(1, part="a\0", observed_seconds=1), ["batches[1].part", "NUL"]),
        (batch(1, part="night"), ["batches[1]", "observed_seconds"]),
        (batch(1, observed_seconds=0), ["batches[1].observed_seconds"]),
        (batch(1, observed_seconds=86_400_000), ["batches[1].observed_seconds"]),
        (batch(1, amplitudes=[1]), ["batches[1].amplitudes", "Unknown field"]),
        (batch(0), ["batches[1]", "same sensor, day and part as batches[0]"]),
    ],
)
def test_a_bad_batch_is_named_and_nothing_is_stored(site, bad, words):
    refused(site.file("cycles", json.dumps({"batches": [batch(0), bad]})), 422, *words)
    assert ok(site.get("/sensors/s/days"))["items"] == []
    assert site.revision == 0


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"", ["empty"]),
        (b'{"batches": [', ["not valid JSON", "line 1"]),
        (b'{"batches": [{"part": "\\ud800"}]}', ["not valid JSON"]),
        (b'{"batchs": []}', ["batches", "batchs"]),
        (b"[]", ["body"]),
        (b'{"signals": []}', ["post it to signals"]),
        (b"[" * 100_000, ["JSON"]),
        (b'--x\r\nContent-Disposition: form-data; name="f"\r\n\r\n1', ["--data-binary"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_broken_body_is_named(site, body, words):
    refused(site.file("cycles", body), 422, *words)


def test_a_body_may_be_gzipped(site):
    def send(content, encoding="gzip"):
        headers = {"Content-Encoding": encoding}
        return site.client.post(f"{site.url}/cycles", content=content, headers=headers)

    plain = json.dumps({"batches": [batch(0)]}).encode()
    refused(send(gzip.compress(plain)[:-6]), 422, "gzip")
    refused(send(plain), 422, "gzip")
    refused(send(plain, "br"), 422, "Content-Encoding")
    assert outcome(send(gzip.compress(plain))) == (1, 0, 0)


def test_a_dry_run_tells_all_and_stores_nothing(site):
    answer = ok(site.cycles(batch(0, ranges=[90, 50], counts=[1, 0.5]), dry_run=True))
    (item,) = answer["items"]
    assert (answer["dry_run"], answer["created"]) == (True, 1)
    assert (item["cycles"], item["max_range"]) == (1.5, 90)
    refused(site.cycles(batch(0, ranges=[2000]), dry_run=True), 422, "max_range")
    assert (site.daily(), site.revision) == ([], 0)
    assert "refused_day" not in codes(site.result("lifetime"))


def test_a_table_is_the_same_as_json(site):
    table = "sensor;day;range;count\ns;01.03.2024;90,5;2\ns;01.03.2024;50;0,5\ns;13.03.2024;60;1\n"
    assert outcome(site.file("cycles", table)) == (2, 0, 0)
    assert outcome(site.cycles(batch(0, ranges=[90.5, 50], counts=[2, 0.5]))) == (0, 0, 1)


def test_parameters_stand_in_for_a_tables_columns_but_not_for_json(site):
    ok(site.file("cycles", "range\n80\n80\n", sensor="s", day=day(0)))
    assert site.daily() == [pytest.approx(1e-6)]
    refused(site.cycles(batch(1), day=day(2)), 422, "day", "Only a file")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2000,1", ["Row 3", "max_range"]),
        ("80,1e16", ["ow 3", "count"]),
        ("x,1", ["ow 3", "range"]),
    ],
)
def test_a_bad_cell_is_named_by_its_row(site, row, words):
    table = f"range,count\n80,1\n{row}\n"
    refused(site.file("cycles", table, sensor="s", day=day(0)), 422, *words)


def test_days_are_listed_in_pages_and_deleted(site):
    ok(site.cycles(*(batch(n) for n in (3, 0, 1, 2))))
    first = ok(site.get("/sensors/s/days", limit=2, **{"from": day(1)}))
    rest = ok(site.get("/sensors/s/days", limit=2, cursor=first["next_cursor"]))
    assert [one["day"] for one in first["items"] + rest["items"]] == [day(1), day(2), day(3)]
    assert rest["next_cursor"] is None
    ok(site.delete(f"/sensors/s/days/{day(1)}"), 204)
    refused(site.delete(f"/sensors/s/days/{day(1)}"), 404)
    assert site.daily() == pytest.approx([1e-6, None, 1e-6, 1e-6])


def test_a_table_keeps_apart_sensors_whose_keys_are_equal_as_numbers(api):
    site = Site(api, sensors=[sensor("1.1"), sensor("1.10")], zones=[])
    ok(site.file("cycles", f"sensor,day,range\n1.10,{day(0)},142\n1.1,{day(0)},10\n"))
    assert [site.stored(0, key)["ranges"] for key in ("1.10", "1.1")] == [[142], [10]]


@pytest.mark.parametrize("end", [', "ranges": []}]}', '}], "batches": []}'])
def test_a_list_that_is_given_twice_is_not_lost(site, end):
    start = f'{{"batches": [{{"sensor": "s", "day": "{day(0)}", "ranges": [80]'
    refused(site.file("cycles", start + end), 422, "twice")


def test_a_null_part_is_the_whole_day(site):
    ok(site.cycles(batch(0)))
    assert ok(site.cycles(batch(0, part=None)))["unchanged"] == 1


def test_columns_name_a_tables_columns_and_are_refused_with_json(site):
    query = {"sensor": "s", "day": day(0), "columns": "range, ,count"}
    ok(site.file("cycles", "90 5 2\n50 5 0.5\n", **query))
    stored = site.stored()
    assert dict(zip(stored["ranges"], stored["counts"], strict=True)) == {90: 2, 50: 0.5}
    refused(site.cycles(batch(1), columns="range"), 422, "columns", "Only a file")
