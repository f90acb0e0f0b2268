"""The use cases check roles and values themselves, whatever calls them."""

import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.common.errors import ForbiddenError, InvalidError, NotFoundError
from palmgren.monitoring.ingest import cycles, days, signals
from palmgren.monitoring.ingest.schemas import (
    CycleUploadOptions,
    SignalUploadOptions,
    UploadOptions,
)
from tests.sites import batch, ok, record

DAY = date(2024, 3, 1)
GOOD = cycles.SentBatch("here", "s", DAY, np.array([80.0, 40.0]), np.array([2.0, 0.0]))
UPLOADS = {
    "store": lambda *who: cycles.store(*who, [GOOD], UploadOptions()),
    "cycles": lambda *who: cycles.upload(
        *who, lambda: json.dumps({"batches": [batch(0)]}).encode(), CycleUploadOptions()
    ),
    "table": lambda *who: cycles.upload(
        *who, lambda: b"sensor,day,range\ns,2024-03-01,80\n", CycleUploadOptions()
    ),
    "signals": lambda *who: signals.upload(
        *who, lambda: json.dumps({"signals": [record([0, 80])]}).encode(), SignalUploadOptions()
    ),
}


@pytest.mark.parametrize("upload", UPLOADS.values(), ids=UPLOADS)
def test_an_upload_needs_the_role_and_the_scope(service, site, upload):
    with pytest.raises(ForbiddenError):
        upload(service, replace(OPERATOR, role="viewer"), site.key)
    with pytest.raises(NotFoundError):
        upload(service, replace(OPERATOR, scope=frozenset()), site.key)
    assert site.revision == 0
    assert upload(service, replace(OPERATOR, role="gateway"), site.key).created == 1


def test_a_gateway_can_neither_read_nor_delete_a_day(service, site):
    ok(site.cycles(batch(0)))
    for use_case in (days.get_day, days.delete_day):
        with pytest.raises(ForbiddenError):
            use_case(service, replace(OPERATOR, role="gateway"), site.key, "s", DAY)
    assert site.stored()["cycles"] == 2


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("counts", np.array([2.0, -1.0]), "here.counts[1]"),
        ("counts", np.array([np.nan, 1.0]), "here.counts[0]"),
        ("counts", np.array([1e16, 1.0]), "here.counts[0]"),
        ("counts", np.array([1.0]), "`counts` has 1"),
        ("ranges", np.array([80.0, -40.0]), "here.ranges[1]"),
        ("ranges", np.array([80.0, np.nan]), "here.ranges[1]"),
        ("ranges", np.array([np.inf, 1.0]), "here.ranges[0]"),
        ("observed_seconds", -5.0, "here.observed_seconds"),
        ("observed_seconds", float("nan"), "here.observed_seconds"),
        ("part", "a\0b", "here.part"),
        ("unit", "kN", "here.unit"),
        ("day", date(1700, 1, 1), "here.day"),
    ],
)
def test_store_refuses_a_bad_value_by_its_place(service, site, field, value, words):
    with pytest.raises(InvalidError) as raised:
        cycles.store(
            service, OPERATOR, site.key, [replace(GOOD, **{field: value})], UploadOptions()
        )
    assert words in str(raised.value)
    assert site.revision == 0
