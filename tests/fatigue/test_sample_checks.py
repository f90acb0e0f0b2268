"""The checks on samples, on synthetic records and on real ones with faults put in."""

import csv
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import synthetic_signals as synthetic
from palmgren.fatigue.rainflow import close_cycles
from palmgren.fatigue.sample_checks import check_samples, largest_event
from tests.formats.samples import signals
from tests.shared_data import SHARED, needs_shared_data

pytestmark = pytest.mark.filterwarnings("error")


def flags(values, microstrain_per_unit=1.0):
    values = np.array(values, dtype=np.float64)
    values.flags.writeable = False
    return check_samples(values, microstrain_per_unit, close_cycles(values)[0])


def traffic():
    return synthetic.traffic(np.random.default_rng(0), vehicles=60)


def sine(samples_per_period, amplitude=100):
    return amplitude * np.sin(2 * np.pi * np.arange(2000) / samples_per_period + 0.3)


@pytest.mark.parametrize("name", synthetic.HEALTHY)
def test_a_healthy_record_gets_no_flag(name):
    for seed in range(20):
        assert flags(synthetic.HEALTHY[name](np.random.default_rng(seed))) == []


@pytest.mark.parametrize("name", synthetic.FAULTY)
def test_a_fault_gets_its_flag_alone_in_any_unit_and_of_either_sign(name):
    flag, signal = synthetic.FAULTY[name]
    values = signal(np.random.default_rng(0))
    assert flags(values) == flags(-values * 1e-6, 1e6) == flags(values * 0.21, 1 / 0.21) == [flag]


@pytest.mark.parametrize("name", synthetic.FAULTY)
def test_a_fault_too_small_to_matter_gets_no_flag(name):
    values = synthetic.FAULTY[name][1](np.random.default_rng(0))
    assert flags(values * 25 / (np.nanmax(values) - np.nanmin(values))) == []


@pytest.mark.parametrize(
    "values",
    [
        [],
        [0, 80, 0],
        [-200, 100, -300, 500, -100, 300, -400, 400, -200],
        [0] * 24 + [1000] + [0] * 24,
    ],
)
def test_a_short_record_is_not_judged(values):
    assert flags(values) == []


def test_a_list_of_peaks_and_valleys_has_no_rate():
    sizes = np.random.default_rng(0).uniform(50, 400, 1000)
    assert flags(sizes * (-1) ** np.arange(1000)) == []


def test_hours_of_loud_noise_get_no_flag():
    assert flags(np.random.default_rng(0).normal(0, 10, 2_000_000)) == []


def test_a_rate_is_too_low_only_where_it_costs_much():
    assert flags(sine(10 / 3)) == ["low_sample_rate"]
    assert flags(sine(7)) == []


def test_one_clipped_peak_is_enough():
    peak = 300 * np.exp(-(np.linspace(-20, 20, 2000) ** 2))
    assert flags(np.minimum(peak, 240)) == ["clipped"]


def test_a_logger_that_repeats_each_value_is_not_clipped():
    assert flags(np.repeat(sine(20, 500), 4)) == []


@pytest.mark.parametrize("width", [1, 2, 3])
def test_a_spike_neither_hides_nor_mimics_another_fault(width):
    for values, others in [
        (traffic(), []),
        (np.zeros(200), []),
        (synthetic.clipped(traffic(), 0.6), ["clipped"]),
        (synthetic.over_range(traffic(), 0.6), ["lost_peaks"]),
        (traffic()[::100] / 2, ["low_sample_rate"]),
    ]:
        values[100 : 100 + width] = 1000
        assert flags(values) == [*others, "spikes"]


def test_a_burst_of_spikes_is_no_low_rate():
    values = traffic()
    values[5000:5300][np.random.default_rng(0).random(300) < 0.4] = -2000
    values[9000] = -2000
    assert flags(values) == ["spikes"]


def test_a_step_is_no_spike():
    values = traffic()
    values[30_000:] += 1000
    assert flags(values) == []


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.lists(
        st.tuples(
            st.floats(-1e100, 1e100) | st.floats(-500, 500) | st.sampled_from([np.nan, 0, 500]),
            st.integers(1, 6),
        ),
        min_size=20,
        max_size=80,
    )
)
def test_any_samples_give_flags_in_order_and_an_event_that_holds_an_extreme(runs):
    values = np.array([value for value, count in runs for _ in range(count)], dtype=np.float64)
    found = flags(values)
    assert found == [
        f for f in ("clipped", "lost_peaks", "low_sample_rate", "spikes") if f in found
    ]
    if not np.isnan(values).all():
        start, stop, _ = largest_event(values, 10)
        assert stop - start == 10
        assert {np.nanmin(values), np.nanmax(values)} & set(values[start:stop])


@pytest.mark.parametrize("value", [np.nan, 0, 1e100])
def test_a_constant_record_gets_no_flag(value):
    assert flags(np.full(1000, value)) == []


@pytest.mark.parametrize(
    "period",
    [[0, 0, 0, 0, 900], [0, 900], [0, 900, 400], [0, 60, 90, 90, 90, 50], [0, 90, np.nan]],
)
def test_memory_is_a_small_multiple_of_the_record(period):
    values = np.resize(np.array(period, dtype=np.float64), 500_000)
    ranges = close_cycles(values)[0]
    tracemalloc.start()
    try:
        check_samples(values, 1.0, ranges)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * values.nbytes


@pytest.mark.parametrize(("at", "start"), [(3, 0), (5000, 4750), (9998, 9500)])
def test_the_largest_event_is_centred_where_it_can_be(at, start):
    values = np.full(10_000, 700.0)
    values[::7] = np.nan
    values[2000], values[at] = 790, 600
    assert largest_event(values) == (start, start + 500, 100)


def test_the_largest_event_needs_one_valid_sample():
    values = np.full(10_000, np.nan)
    assert largest_event(values) is largest_event(values[:0]) is None
    values[1] = 5
    assert largest_event(values) == (0, 500, 0)
    assert largest_event(values[:3]) == (0, 3, 0)


@pytest.fixture(scope="module")
def waterloo():
    """Each run, with a row for each gauge."""
    runs = []
    for run in range(29, 53):
        header, *rows = csv.reader((SHARED / f"waterloo/R{run}.csv").read_text().splitlines())
        runs.append(np.array(rows, dtype=np.float64).T[[name[0] == "B" for name in header]])
    return runs


@needs_shared_data
def test_waterloo_is_healthy(waterloo):
    records = [gauge for run in [*waterloo, np.hstack(waterloo)] for gauge in run]
    assert len(records) == 25 * 33
    for values in records:
        assert flags(values) == flags(synthetic.quantised(values)) == []


@needs_shared_data
def test_faults_are_found_on_waterloos_busiest_gauge(waterloo):
    values = max(np.hstack(waterloo), key=np.ptp)
    for share in (0.8, 0.6):
        cut = synthetic.clipped(values, share)
        assert flags(cut) == flags(synthetic.quantised(cut)) == ["clipped"]
        assert flags(synthetic.over_range(values, share)) == ["lost_peaks"]
    assert flags(values[::100]) == flags(synthetic.averaged(values, 100)) == ["low_sample_rate"]
    assert flags(synthetic.with_spike(values, np.random.default_rng(0))) == ["spikes"]


@needs_shared_data
@pytest.mark.parametrize(
    ("file", "channel", "options", "expected"),
    [
        ("fbgs-1300.txt.gz", "T-N-06", {}, []),
        ("fbgs-1310.txt.gz", "B-S-05", {"flagged": "drop"}, []),
        ("fbgs-1310.txt.gz", "B-S-05", {"flagged": "keep"}, ["spikes"]),
        ("fbgs-1310.txt.gz", "T-B-S", {"flagged": "keep"}, ["spikes"]),
        ("catman.txt", "DMS_1", {}, []),
    ],
)
def test_real_loggers(file, channel, options, expected):
    read = signals((SHARED / "loggers" / file).read_bytes(), {"gauge": channel}, **options)
    assert flags(read.channels[0].values) == expected
