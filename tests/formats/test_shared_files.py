"""The files of ../shared/files, uploaded through the API, against the answers in its README."""

import pytest

from tests.shared_data import SHARED
from tests.sites import Site, ok, refused, sensor, zone

FILES = SHARED.parent / "files"
pytestmark = pytest.mark.skipif(not FILES.is_dir(), reason="../shared/files is absent")

Z = "2024-03-25T10:00:00Z"
V, H, EACH_ONCE = 3_565_000, 171_200_000, 24_200_000
START = {"start": Z}
AT_20_HZ = {"start": Z, "sample_rate_hz": 20}

# The query, the start, and the sample rate in Hz.
SIGNALS = {
    "lvm-one-x.lvm": ({}, "2024-03-25T10:00:00.250000Z", 20),
    "lvm-no-x.lvm": ({}, "2024-03-25T10:00:00.250000Z", 20),
    "lvm-comments-unit-lost.lvm": ({}, "2024-03-25T10:00:00.250000Z", 20),
    "labview-epoch.tdms": ({}, Z, 2),
    "unit-string-case.tdms": (START, Z, 20),
    "unit-string-case-strain.tdms": (START, Z, 20),
    "unused-thermocouple.tdms": ({}, Z, 20),
    "savetxt-spaces.txt": (START, Z, 20),
    "hash-header-trailing-space.txt": (AT_20_HZ, Z, 20),
    "comment-lines.txt": (START | {"columns": "time,S1,"}, Z, 20),
    "spaces-in-names.dat": (START | {"columns": "time,S1,"}, Z, 20),
    "number-in-title.csv": (START | {"columns": ",time,S1,"}, Z, 20),
    "unused-trailing-columns.tsv": ({}, Z, 1),
    "longer-channel.csv": (START, Z, 20),
    "closing-line.csv": (START, Z, 20),
    "unknown-units-row.csv": ({}, Z, 1),
}
# The query, and the sum of count * range**3.
TABLES = {
    "no-header.txt": ({"columns": "range,,count"}, V),
    "bin-edges.csv": ({}, H),
    "interval-labels.csv": ({}, H),
    "from-to.csv": ({}, EACH_ONCE),
    "pyfatigue-frame.csv": ({}, H / 0.21**3),
    "matrix.csv": ({}, 4 * H),
    "full-and-half.csv": ({}, H),
}
ONE_DAY = {"sensor": "S1", "day": "2024-03-25"}
# The route, the query, and some words of the message.
REFUSED = {
    "unknown-scale.tdms": ("signals", {}, "raw values"),
    "several-stations.csv": ("signals", {}, "'site'"),
    "several-stations-sorted.csv": ("signals", {}, "'site'"),
    "settings-under-names.csv": ("signals", AT_20_HZ, "'full scale'"),
    "summary-rows.csv": ("signals", AT_20_HZ, "'max'"),
    "matlab-datenum.csv": ("signals", START, "day numbers"),
    "toa5-rainflow.dat": ("signals", {}, "histogram"),
    "headings-on-other-sheet.xlsx": ("signals", {}, "No sheet has both"),
    "range-from-to.csv": ("cycles", ONE_DAY, "upper edges"),
    "matrix-renamed-as-told.csv": ("cycles", ONE_DAY, "'0', '50'"),
    "cycle-number.csv": ("cycles", ONE_DAY, "numbers the rows"),
}


def upload(api, name, route, query):
    channel = "G1_RFH(1,1)" if name == "toa5-rainflow.dat" else "G1"
    gauge = sensor("S1", unit="microstrain", channel=channel)
    site = Site(api, sensors=[gauge], zones=[zone(sensor="S1", young_modulus_mpa=210_000)])
    return site, site.file(route, (FILES / name).read_bytes(), **query)


def cubes(site, day="2024-03-25"):
    stored = site.stored(day, "S1")
    return sum(n * size**3 for size, n in zip(stored["ranges"], stored["counts"], strict=True))


def test_every_file_has_its_test():
    others = {"README.md", "time-3-digits.csv", "dated-segments.tdms"}
    assert {path.name for path in FILES.iterdir()} == {*SIGNALS, *TABLES, *REFUSED, *others}


@pytest.mark.parametrize("name", SIGNALS)
def test_signals(api, name):
    query, start, rate = SIGNALS[name]
    site, answer = upload(api, name, "signals", query)
    (item,) = ok(answer)["items"]
    assert (item["start"], item["sample_rate_hz"], item["samples"]) == (start, rate, 12)
    assert cubes(site) == pytest.approx(V)


@pytest.mark.parametrize("query", [START, START | {"sample_rate_hz": 5}])
def test_times_of_three_digits(api, query):
    (item,) = ok(upload(api, "time-3-digits.csv", "signals", query)[1])["items"]
    assert (item["sample_rate_hz"], item["observed_seconds"]) == (5, pytest.approx(6))


def test_dated_segments(api):
    site, answer = upload(api, "dated-segments.tdms", "signals", {})
    ok(answer)
    days = [one["day"] for one in ok(site.get("/sensors/S1/days"))["items"]]
    assert [cubes(site, day) for day in days] == pytest.approx([V] * 3)


@pytest.mark.parametrize("name", TABLES)
def test_cycle_tables(api, name):
    query, expected = TABLES[name]
    site, answer = upload(api, name, "cycles", ONE_DAY | query)
    ok(answer)
    assert cubes(site) == pytest.approx(expected)


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(api, name):
    route, query, words = REFUSED[name]
    refused(upload(api, name, route, query)[1], 422, words)
