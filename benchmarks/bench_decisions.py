"""At the paper's size: a spectrum beside a new scenario, and what scatter and inspections cost."""

import json
import time
from collections.abc import Iterator
from functools import partial
from itertools import count

from benchmarks import stand
from benchmarks.measure import Figure, best_seconds

# The first inspection is the best, so that each later one adds a term to the law.
INSPECTIONS = {"magnetic-particle": 600, "close-visual": 200, "visual": 30}


def remaining_life(link: stand.Link, plain: str, inspected: str) -> Figure:
    link.ask(f"{inspected}/scenarios", {"key": "lognormal", "scatter": "lognormal"})
    for method, days in INSPECTIONS.items():
        day = str(stand.days_ago(days))
        body = {"key": method, "day": day, "found": "nothing", "method": method}
        link.ask(f"{inspected}/inspections", body)
    asks = [
        partial(link.ask, f"{site}/scenarios/{scenario}/remaining-life")
        for site, scenario in ((plain, "default"), (inspected, "lognormal"))
    ]
    left = json.loads(asks[1]())["structure"]
    if not left["remaining_years"] > left["uninspected_remaining_years"]:
        raise RuntimeError("The inspections earn nothing, so their cost is not measured.")
    simple, full = best_seconds(*asks, rounds=25)
    return Figure(
        "Remaining life, lognormal and inspected: time over a plain one",
        full / simple,
        at_most=3,
        detail=f"{1000 * full:.0f} and {1000 * simple:.0f} ms",
    )


def spectrum(link: stand.Link, site: str) -> Figure:
    factors = count(4)

    def add_scenario() -> None:
        factor = next(factors)
        link.ask(f"{site}/scenarios", {"key": f"sf{factor}", "safety_factor": factor})
        while link.send(f"{site}/scenarios/sf{factor}/lifetime")[0] == 503:
            time.sleep(0.01)

    ask = partial(link.ask, f"{site}/scenarios/default/spectrum")
    if sum(json.loads(ask())["cycles"]) != stand.DAYS * stand.CYCLES:
        raise RuntimeError("The spectrum does not hold all of its zone's cycles.")
    binned, added = best_seconds(ask, add_scenario)
    return Figure(
        "A zone's spectrum: time over a new scenario",
        binned / added,
        at_most=0.5,
        detail=f"{1000 * binned:.0f} and {1000 * added:.0f} ms",
    )


def run() -> Iterator[Figure]:
    with stand.database() as (url, service):
        plain, inspected = (stand.build(service, key, stand.DAYS) for key in ("plain", "inspected"))
        stand.settle(service)
        with stand.server(url) as server:
            link = stand.Link(server.url)
            yield remaining_life(link, plain, inspected)
            yield spectrum(link, plain)
