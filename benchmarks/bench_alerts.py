"""The time from an upload to its webhook in a large fleet, and what subscriptions cost uploads."""

import itertools
import json
import statistics
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks import stand
from benchmarks.measure import Figure, seconds
from palmgren.monitoring.alerts import subscriptions
from palmgren.monitoring.assessment import fleet
from palmgren.monitoring.common.access import OPERATOR
from palmgren.monitoring.config.schemas import ZoneUpdate
from palmgren.monitoring.registry.resources import zones
from palmgren.monitoring.service import Service
from tests.processes import wait_for
from tests.receivers import Receiver

STRUCTURES, OVERLOADS, SUBSCRIPTIONS = 1_000, 20, 10
ROUNDS, UPLOADS_PER_ROUND, CYCLES = 12, 400, 20
# The usual ranges stay under 100 MPa, and this one in microstrain is 315 MPa.
LIMIT_MPA, OVERLOAD = 200, "[1500]"


def subscribe(link: stand.Link, receiver: Receiver) -> None:
    for number in range(SUBSCRIPTIONS):
        link.ask("/v1/subscriptions", {"key": f"hook{number}", "url": receiver.url})


def delays(link: stand.Link, receiver: Receiver, sites: list[str]) -> Iterator[float]:
    """From the start of each upload until the last subscription has its webhook."""
    for number, key in enumerate(sites):

        def arrivals(key: str = key) -> list[float]:
            alerts = ((call.at, call.event["data"]) for call in receiver.calls)
            wanted = (key, "range_above_limit")
            times = [at for at, one in alerts if (one["structure"], one["code"]) == wanted]
            return times if len(times) == SUBSCRIPTIONS else []

        # Evenly over the worker's pause of 2 s.
        time.sleep(2 * number / len(sites))
        started = time.perf_counter()
        link.ask(f"/v1/structures/{key}/cycles", stand.cycles_body(0, stand.days_ago(0), OVERLOAD))
        yield max(wait_for(arrivals, pause=0.2)) - started


def upload_cost(link: stand.Link, service: Service, receiver: Receiver, sites: list[str]) -> Figure:
    """Rounds with and without subscriptions take turns, and each has one overload."""
    # Like the stored days: heavier ones would raise an alert on every structure.
    ranges = json.dumps(stand.ranges_of(0, 0, CYCLES).tolist())
    uploads = (
        (f"/v1/structures/{key}/cycles", stand.days_ago(ago))
        for ago in itertools.count(31)
        for key in sites
    )
    means: dict[bool, list[float]] = {True: [], False: []}
    subscribed, sent_before = True, len(receiver.calls)
    for wanted in itertools.islice(itertools.cycle((True, False, False, True)), 2 * ROUNDS):
        if wanted and not subscribed:
            subscribe(link, receiver)
        for number in range(SUBSCRIPTIONS if subscribed and not wanted else 0):
            subscriptions.delete(service, OPERATOR, f"hook{number}")
        subscribed = wanted
        times = [
            seconds(partial(link.ask, path, stand.cycles_body(0, day, ranges if n else OVERLOAD)))
            for n, (path, day) in enumerate(itertools.islice(uploads, UPLOADS_PER_ROUND))
        ]
        means[wanted].append(statistics.mean(times))
        wait_for(lambda: not fleet.outdated(service, None, 1), pause=0.2)
    slower, plain = (statistics.median(means[one]) for one in (True, False))
    return Figure(
        f"An upload's time with {SUBSCRIPTIONS} subscriptions over that with none",
        slower / plain,
        at_most=1.05,
        detail=f"{1000 * slower:.2f} and {1000 * plain:.2f} ms; "
        f"{len(receiver.calls) - sent_before} webhooks, {ROUNDS * UPLOADS_PER_ROUND:,} uploads",
    )


def run() -> Iterator[Figure]:
    with stand.database() as (url, service), Receiver() as receiver:
        sites = [f"site-{number}" for number in range(STRUCTURES)]
        for key in sites:
            stand.build(service, key, days=30, sensors=2, size=CYCLES)
            zones.update(service, OPERATOR, key, "z0", ZoneUpdate(alert_range_mpa=LIMIT_MPA))
        stand.settle(service)
        with stand.server(url, PALMGREN_WEBHOOK_HOSTS=receiver.host) as server:
            server.wait_for_output("worker ready")
            took = seconds(
                lambda: wait_for(lambda: not fleet.outdated(service, None, 1), 900, pause=0.2)
            )
            yield Figure(f"A worker judges {STRUCTURES:,} structures, as after midnight: s", took)
            link = stand.Link(server.url)
            subscribe(link, receiver)
            median, worst = np.percentile(
                list(delays(link, receiver, sites[:OVERLOADS])), [50, 100]
            )
            yield Figure(
                f"From upload to webhook among {STRUCTURES:,} structures: median s",
                median,
                detail=f"at worst {worst:.2f} s, of {OVERLOADS} overloads",
            )
            yield upload_cost(link, service, receiver, sites[OVERLOADS:])
