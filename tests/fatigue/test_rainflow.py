from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given, settings
from hypothesis import strategies as st

from palmgren.fatigue.rainflow import close_cycles, close_cycles_of_each, half_cycles

NAN = float("nan")


def count(*records):
    """Count records one by one, and join them by their residues."""
    counted = [close_cycles(np.array(record, dtype=float)) for record in records]
    joined, residue = close_cycles(np.concatenate([residue for _, residue in counted]))
    cycles = Counter(np.concatenate([joined, *(closed for closed, _ in counted)]).tolist())
    for size in half_cycles(residue).tolist():
        cycles[size] += 0.5
    return dict(cycles)


def astm(signal):
    # The package loses the second of only two samples; a repeated last sample is harmless.
    samples = [float(value) for value in signal if not np.isnan(value)]
    return {size: n for size, n in rainflow.count_cycles(samples + samples[-1:]) if size}


@pytest.mark.parametrize(
    ("records", "expected"),
    [
        ([[-2, 1, -3, 5, -1, 3, -4, 4, -2]], {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}),
        ([[0, 70]], {70: 0.5}),
        ([[12, 12, 12]], {}),
        ([[10, 20, 30, 45]], {35: 0.5}),
        ([[0, 90, 90, 0, 0, 90, 90, 0, 0]], {90: 2}),
        ([[0, 60, NAN, -60, 60, 0]], {60: 1, 120: 1}),
        ([[0, 80, 65], [130]], {15: 1, 130: 0.5}),
        ([[]], {}),
        ([[7]], {}),
        ([[NAN, NAN]], {}),
        ([[NAN, 5, NAN, 5, 9, NAN]], {4: 0.5}),
    ],
)
def test_worked_examples(records, expected):
    assert count(*records) == expected


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.lists(st.integers(-4, 4) | st.integers(-999, 999) | st.just(NAN), max_size=200),
    st.lists(st.integers(0, 200), max_size=6),
)
def test_any_cutting_equals_astm(signal, cuts):
    assert count(*np.split(np.array(signal, dtype=float), sorted(cuts))) == astm(signal)


def long_signal(kind, size, rng):
    zigzag = np.resize([1.0, -1.0], size)
    return {
        "noise": rng.normal(size=size),
        "few levels": rng.integers(0, 3, size).astype(float),
        "walk": rng.integers(-2, 3, size).cumsum().astype(float),
        "holes": np.where(rng.random(size) < 0.3, NAN, rng.normal(size=size)),
        "constant amplitude": zigzag,
        "decaying": zigzag * np.arange(size, 0, -1),
        "growing": zigzag * np.arange(size),
        "decaying then growing": zigzag * np.abs(np.arange(size) - size // 2),
        "beating": zigzag * np.round(1100 + 1000 * np.sin(np.arange(size) / 97)),
    }[kind]


@pytest.mark.parametrize("size", [70, 3001, 140_000])
@pytest.mark.parametrize(
    "kind",
    [
        "noise",
        "few levels",
        "walk",
        "holes",
        "constant amplitude",
        "decaying",
        "growing",
        "decaying then growing",
        "beating",
    ],
)
def test_long_signals_equal_astm_whole_and_cut(kind, size):
    rng = np.random.default_rng(size)
    signal = long_signal(kind, size, rng)
    expected = astm(signal)
    assert count(signal) == expected
    assert count(*np.split(signal, np.sort(rng.integers(0, size, 9)))) == expected
    assert len(close_cycles(close_cycles(signal)[1])[0]) == 0


def test_records_may_be_joined_in_any_order():
    rng = np.random.default_rng(3)
    signal = rng.normal(size=5000)
    chunks, closed = np.split(signal, 50), []
    while len(chunks) > 1:
        at = rng.integers(len(chunks) - 1)
        ranges, residue = close_cycles(np.concatenate(chunks[at : at + 2]))
        chunks[at : at + 2] = [residue]
        closed.extend(ranges)
    assert Counter(closed) + Counter(count(chunks[0])) == astm(signal)


def test_constant_amplitude_leaves_a_short_residue():
    closed, residue = close_cycles(np.resize([0.0, 90.0], 100_000))
    assert (len(closed), residue.tolist()) == (49_999, [0, 90])


def test_residue_keeps_both_ends_and_the_input_is_untouched():
    signal = np.array([1.0, 2, 9, 4, 6, -3, 0, 0.5])
    signal.flags.writeable = False
    closed, residue = close_cycles(signal)
    assert (closed.tolist(), residue.tolist()) == ([2], [1, 9, -3, 0.5])


@pytest.mark.parametrize("seed", range(5))
def test_signals_that_are_counted_together_each_equal_astm(seed):
    rng = np.random.default_rng(seed)
    kinds = ["noise", "few levels", "walk", "holes", "constant amplitude", "decaying then growing"]
    signals = [long_signal(kind, size, rng) for kind in kinds for size in (0, 1, 2, 3, 150, 1_501)]
    signals = [signals[index] * rng.choice([-1, 1]) for index in rng.permutation(len(signals))]
    for signal, (closed, residue) in zip(signals, close_cycles_of_each(signals), strict=True):
        cycles = Counter(closed.tolist())
        for size in half_cycles(residue).tolist():
            cycles[size] += 0.5
        assert cycles == astm(signal)
