"""A page of the fleet, over 100 and over 1,000 structures."""

import json
import statistics
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from benchmarks import stand
from benchmarks.measure import Figure, seconds


def run() -> Iterator[Figure]:
    ranges = json.dumps(stand.ranges_of(0, 0).tolist())
    with ExitStack() as stack:
        urls = []
        for size in (100, 1_000):
            url, service = stack.enter_context(stand.database())
            for number in range(size):
                stand.build(service, f"site-{number}", days=30, sensors=2, size=20)
            stand.settle(service)
            # Without a worker, nothing is ranked ahead of the request.
            urls.append(stack.enter_context(stand.server(url, "--no-worker")).url)
        links = [stand.Link(url) for url in urls]
        for link in links:
            link.ask("/readyz")
        cold = [seconds(partial(link.ask, "/v1/fleet")) for link in links]

        def after_an_upload(link: stand.Link, number: int) -> float:
            body = stand.cycles_body(0, stand.days_ago(0), ranges)
            link.ask(f"/v1/structures/site-{number}/cycles", body)
            return seconds(partial(link.ask, "/v1/fleet"))

        times = [[after_an_upload(link, number) for link in links] for number in range(25)]
    few, many = (statistics.median(column) for column in zip(*times, strict=True))
    yield Figure(
        "A fleet page just after an upload: 1,000 structures over 100",
        many / few,
        at_most=3,
        detail=f"{1000 * many:.0f} and {1000 * few:.0f} ms",
    )
    yield Figure(
        "The same when all have changed and no worker runs",
        cold[1] / cold[0],
        detail=f"{cold[1]:.1f} and {cold[0]:.2f} s",
    )
