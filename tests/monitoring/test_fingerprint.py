import numpy as np
import pytest

from palmgren.monitoring.ingest.fingerprint import fingerprint, matches


@pytest.fixture(params=[5, 1_000, 200_000])
def samples(request):
    return np.random.default_rng(request.param).normal(300, 50, request.param)


def test_the_rounding_of_a_file_format_is_no_change(samples):
    assert matches(fingerprint(samples), fingerprint(samples.astype("f4").astype("f8")))
    assert matches(fingerprint(samples), fingerprint(samples.round(6)))


def test_one_changed_missing_or_moved_sample_is_a_change(samples):
    for index in (0, len(samples) // 2, len(samples) - 1):
        for value in (samples[index] + 0.1, np.nan):
            changed = samples.copy()
            changed[index] = value
            assert not matches(fingerprint(samples), fingerprint(changed))
    assert not matches(fingerprint(samples), fingerprint(np.roll(samples, 1)))
    assert not matches(fingerprint(samples), fingerprint(np.append(samples, 0)))


def test_a_fingerprint_that_release_0_1_0_stored_still_matches():
    samples = np.arange(200_000.0) * 7 % 101
    samples[5] = np.nan
    stored = bytes.fromhex("2868a916e22920e25dace1ac0247d940003f81395f49b540e083805fc3ede240")
    assert matches(stored, fingerprint(samples))
