"""A locked structure or a busy viewer holds up nobody else, and a burst waits its turn."""

import asyncio
import gzip
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack

import pytest

from palmgren.api.turns import Lane
from palmgren.monitoring.assessment import study
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.common.errors import NotReadyError
from palmgren.monitoring.ingest import days
from tests.processes import wait_for
from tests.sites import Site, batch, bearer, day, ok, refused


def packed(site, when):
    """An upload that is worked on as a large one is."""
    return site.file("cycles", gzip.compress(json.dumps({"batches": [batch(when)]}).encode()))


def lanes_of(client):
    return client.app.state.shared.lanes


def check_that_others_go_on(client):
    other = Site(client)
    ok(other.cycles(batch(0)))
    ok(packed(other, 1))
    ok(other.patch("", {"name": "Other"}))
    assert other.daily() == pytest.approx([1e-6, 1e-6])
    assert [client.get(path).status_code for path in ("/readyz", "/metrics")] == [200, 200]


def test_a_burst_on_a_locked_structure_waits_alone_and_then_succeeds(api, service, site):
    with ThreadPoolExecutor(60) as pool:
        with service.writing(OPERATOR, site.key):
            sent = [pool.submit(packed, site, when) for when in range(5)]
            wait_for(lambda: lanes_of(api).writes.waiting == 3)
            sent += [pool.submit(site.cycles, batch(when)) for when in range(5, 50)]
            sent += [pool.submit(site.patch, "/zones/z", {"name": str(n)}) for n in range(10)]
            wait_for(lambda: lanes_of(api).writes.waiting == 58)
            assert service.database.engine.pool.checkedout() <= 3
            check_that_others_go_on(api)
            ok(site.get())
        assert [one.result().status_code for one in sent] == [200] * 60
    assert site.daily() == pytest.approx([1e-6] * 50)


def test_a_write_past_the_bound_is_told_to_come_back(limited_api, service):
    site = Site(client := limited_api(max_waiting_requests=1))
    with ThreadPoolExecutor(3) as pool, service.writing(OPERATOR, site.key):
        sent = [pool.submit(site.cycles, batch(when)) for when in range(3)]
        wait_for(lambda: lanes_of(client).writes.waiting == 1)
        for response in (site.cycles(batch(3)), site.patch("", {"name": "New"})):
            assert refused(response, 503, "this structure")["code"] == "busy"
            assert response.headers["retry-after"] == "2"
    assert [one.result().status_code for one in sent] == [200] * 3
    assert len(site.daily()) == 3


@pytest.mark.parametrize(
    ("method", "path", "module", "function"),
    [
        ("POST", "/what-if", study, "of_what_if"),
        ("GET", "/report", study, "reading"),
        ("GET", f"/sensors/s/days/{day(0)}", days, "get_day"),
        ("GET", "/scenarios/default/survival?format=svg", study, "of_scenario"),
    ],
    ids=["what-if", "report", "day", "figure"],
)
def test_a_viewer_s_heavy_reads_leave_room(api, site, monkeypatch, method, path, module, function):
    viewer = bearer(ok(api.post("/v1/keys", json={"name": "v", "role": "viewer"}), 201)["secret"])
    real, release = getattr(module, function), threading.Event()

    def slow(service, caller, *arguments):
        if caller.role != "viewer":
            return real(service, caller, *arguments)
        with service.database.read():
            release.wait()
        raise NotReadyError("Ended by the test.", "ended")

    monkeypatch.setattr(module, function, slow)
    body = {} if method == "POST" else None
    with ThreadPoolExecutor(25) as pool:
        try:
            sent = [
                pool.submit(api.request, method, site.url + path, json=body, headers=viewer)
                for _ in range(25)
            ]
            wait_for(lambda: lanes_of(api).heavy_reads.waiting == 23)
            check_that_others_go_on(api)
            ok(site.post("/what-if", {}))
            ok(api.get(site.url, headers=viewer))
        finally:
            release.set()
    assert {one.result().json()["code"] for one in sent} == {"ended"}


async def enter(lane, owner, order):
    async with lane.turn(owner):
        order.append(owner)
        await asyncio.sleep(0)


def test_owners_take_turns_in_rotation():
    async def run():
        lane, order = Lane(1, "requests", 10, None), []
        await asyncio.gather(*(enter(lane, owner, order) for owner in "aaaabbc"))
        return "".join(order)

    assert asyncio.run(run()) == "aabcaba"


def test_it_takes_eight_stuck_owners_to_fill_ten_places():
    async def run():
        lane = Lane(10, "requests", 10, 0.001)
        async with AsyncExitStack() as held:
            for owner, places in zip("abcdefghi", [2, 2, 1, 1, 1, 1, 1, 1, 0], strict=True):
                for _ in range(places):
                    await held.enter_async_context(lane.turn(owner))
                with pytest.raises(NotReadyError, match=r"waited 0\.001 s"):
                    await held.enter_async_context(lane.turn(owner))
            return lane.waiting

    assert asyncio.run(run()) == 0


@pytest.mark.parametrize("granted", [False, True])
def test_a_cancelled_wait_keeps_no_place(granted):
    async def run():
        lane, order = Lane(1, "requests", 10, 60), []
        async with lane.turn("a"):
            waiter = asyncio.create_task(enter(lane, "b", order))
            await asyncio.sleep(0)
            if not granted:
                waiter.cancel()
                await asyncio.wait([waiter])
        waiter.cancel()
        await enter(lane, "c", order)
        return order, lane.waiting

    assert asyncio.run(run()) == (["c"], 0)
