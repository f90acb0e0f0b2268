"""A body past a megabyte is parsed in chunks, and must read as a small one does."""

import json

import numpy as np
import pytest

from tests import oracles
from tests.sites import batch, day, ok, record, refused

NUMBERS = np.random.default_rng(0).uniform(0, 100, 150_000).tolist()
LIST = json.dumps(NUMBERS)[1:-1]


def test_every_number_arrives_in_its_own_batch(site):
    ok(
        site.cycles(
            batch(0, ranges=NUMBERS, counts=NUMBERS[::-1]),
            batch(1, 0),
            batch(2, ranges=[7], counts=None, part='"ranges": [1]', observed_seconds=60),
        )
    )
    assert (site.stored(0)["ranges"], site.stored(0)["counts"]) == (NUMBERS, NUMBERS[::-1])
    assert (site.stored(1)["ranges"], site.stored(2)["ranges"]) == ([], [7])


def test_samples_and_their_gaps_arrive(site):
    answer = ok(site.signals(record([*NUMBERS, None, 50], rate=100)))
    assert answer["items"][0]["samples"] == len(NUMBERS) + 1
    assert site.daily() == pytest.approx([oracles.damage(*oracles.counted([*NUMBERS, 50]))])


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (", -1]", ["batches[0].ranges[150000]", "greater"]),
        (", NaN]", ["batches[0].ranges[150000]", "finite"]),
        (", null]", ["batches[0].ranges[150000]"]),
        (', "5"]', ["batches[0].ranges[150000]"]),
        (', "]"]', ["batches[0].ranges[150000]"]),
        (", [5]]", ["batches[0].ranges[150000]"]),
        (",]", ["batches[0].ranges", "not valid JSON"]),
        (" " * 2**20 + ",]", ["batches[0].ranges", "not valid JSON"]),
        (" 5]", ["batches[0].ranges", "not valid JSON"]),
        ('], "counts": [1]', ["150000 values but `counts` has 1"]),
        ('], "values": [1]', ["batches[0].values", "Unknown field"]),
        ("],\n\n oops", ["not valid JSON", "line 3"]),
    ],
    ids=lambda value: str(value).strip()[:20],
)
def test_a_fault_is_named_by_its_place(site, rest, words):
    body = f'{{"batches": [{{"sensor": "s", "day": "{day(0)}", "ranges": [{LIST}{rest}}}]}}'
    refused(site.file("cycles", body), 422, *words)
    assert site.revision == 0
