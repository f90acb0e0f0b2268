"""Real records, counted here by the independent `rainflow` package."""

import csv
from datetime import UTC, datetime

import numpy as np
import pytest
import rainflow

from palmgren.formats.errors import FormatError
from tests.formats.samples import START, signals
from tests.shared_data import SHARED, needs_shared_data

pytestmark = needs_shared_data


def table(name):
    return list(csv.DictReader((SHARED / name).read_text().splitlines()))


def counted(values):
    return np.array([(size, count) for size, _, count, _, _ in rainflow.extract_cycles(values)]).T


def damage(microstrain, counts, category, factor):
    stress = microstrain * 0.21 * factor
    knee = (2 / 5) ** (1 / 3) * category
    each = np.where(stress >= knee, (stress / category) ** 3 / 2e6, (stress / knee) ** 5 / 5e6)
    return (counts * each)[stress >= (1 / 20) ** (1 / 5) * knee].sum()


def test_waterloo_runs_give_their_damage():
    rows = [row for row in table("waterloo/expected.csv") if row["run"] != "all"]
    gauges = {row["gauge"]: row["gauge"] for row in rows}
    channels = {
        (run, channel.sensor): channel
        for run in {row["run"] for row in rows}
        for channel in signals(
            (SHARED / f"waterloo/{run}.csv").read_bytes(), gauges, start=START
        ).channels
    }
    assert len(rows) == len(channels) == 24 * 33
    for row in rows:
        channel = channels[row["run"], row["gauge"]]
        cycles = counted(channel.values.tolist())
        assert channel.sample_rate_hz == 100
        for category, factor in ((36, 1), (80, 3)):
            expected = float(row[f"damage_category{category}_factor{factor}"])
            assert damage(*cycles, category, factor) == pytest.approx(expected, rel=1e-8, abs=0)


def test_waterloo_workbook_equals_its_csv():
    gauges = {row["gauge"]: row["gauge"] for row in table("waterloo/expected.csv")}
    workbook, plain = (
        signals((SHARED / f"waterloo/R43.{kind}").read_bytes(), gauges, start=START)
        for kind in ("xlsx", "csv")
    )
    assert workbook.unmatched_columns == plain.unmatched_columns
    assert len(workbook.channels) == 33
    for ours, theirs in zip(workbook.channels, plain.channels, strict=True):
        assert ours.sensor == theirs.sensor
        np.testing.assert_array_equal(ours.times_us, theirs.times_us)
        # The CSV has nine decimals or ten digits.
        np.testing.assert_allclose(ours.values, theirs.values, rtol=1e-9, atol=1e-9)


def logger(name, channel, **options):
    data = (SHARED / "loggers" / name).read_bytes()
    if name == "toa5.dat":
        data = data.replace(b"degC", b"microstrain")
    return signals(data, {"gauge": channel}, **options).channels[0]


def test_loggers_give_their_cycles():
    rows = table("loggers/expected.csv")
    assert len(rows) == 8
    for row in rows:
        both = row["file"] == "both fbgs files"
        names = ["fbgs-1300.txt.gz", "fbgs-1310.txt.gz"] if both else [row["file"]]
        options = dict([row["option"].split("=")]) if row["option"] else {}
        values = np.concatenate([logger(name, row["channel"], **options).values for name in names])
        values = values[~np.isnan(values)]
        sizes, counts = counted(values.tolist())
        assert (len(values), counts.sum()) == (int(row["samples"]), float(row["cycles"]))
        assert sizes.max() == pytest.approx(float(row["largest_range"]))
        expected = float(row["sum_count_times_range_cubed"])
        assert counts @ sizes**3 == pytest.approx(expected, rel=1e-8)


def test_fbgs_files_follow_each_other_without_overlap():
    first, second = (logger(f"fbgs-{at}.txt.gz", "T-B-S", flagged="drop") for at in (1300, 1310))
    assert first.times_us[0] == datetime(2022, 4, 14, 11, tzinfo=UTC).timestamp() * 1e6
    assert first.times_us[-1] + 0.5e6 / first.sample_rate_hz <= second.times_us[0]
    for channel in (first, second):
        assert channel.sample_rate_hz == pytest.approx(20, rel=1e-3)
        assert np.diff(channel.times_us) == pytest.approx(50_000, rel=0.06)
    with pytest.raises(FormatError, match="flags 505 rows"):
        logger("fbgs-1310.txt.gz", "T-B-S")


def test_catman_starts_at_t0():
    channel = logger("catman.txt", "DMS_1", timezone="Europe/Berlin")
    assert channel.times_us[0] == datetime(2025, 5, 6, 6, 43, 51, tzinfo=UTC).timestamp() * 1e6
    assert (channel.sample_rate_hz, channel.unit) == (10, "microstrain")
