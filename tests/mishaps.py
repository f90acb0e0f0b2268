"""Synthetic loads for the tests of field mishaps, in MPa on category 80.

Every range is above that curve's knee, so a cycle of range S does (S / 80)³ / 2e6.
"""

import numpy as np

from tests.sites import Site, days_ago, ok, sensor, zone

RANGES = np.array([65.0, 80.0, 120.0])
COUNTS = np.array([90.0, 30.0, 4.0])
# 90 · (65/80)³ + 30 + 4 · 1.5³ cycles of 80 MPa.
ORDINARY = (90 * 0.536376953125 + 30 + 13.5) / 2e6
# 6,000 cycles of 240 MPa.
STORM_CYCLES = {"ranges": [240], "counts": [6_000]}
STORM = 6_000 * 27 / 2e6


def ordinary(ago, key="s", gain=1.0, share=1.0, scatter=0.0, **fields):
    """The batch of an ordinary day, or of a `share` of one. With `scatter`, each day differs."""
    draw = np.random.default_rng([ago, sum(key.encode())])
    ranges = gain * RANGES * draw.lognormal(0, scatter / 4, 3)
    counts = share * COUNTS * draw.lognormal(0, scatter, 3)
    cycles = {"ranges": ranges.tolist(), "counts": counts.tolist()}
    seconds = {"observed_seconds": share * 86_400} if share < 1 else {}
    return {"sensor": key, "day": days_ago(ago), **cycles, **seconds, **fields}


def other(ago, key="s", **fields):
    return {"sensor": key, "day": days_ago(ago), **fields}


def days(first_ago, last_ago=1):
    return range(first_ago, last_ago - 1, -1)


def gauges(api, keys, **fields):
    """A structure with a zone on each sensor, named like it."""
    return Site(api, sensors=[*map(sensor, keys)], zones=[zone(k, k) for k in keys], **fields)


def severe(answer, severity="optimistic"):
    """The answer's warnings of one severity, by code and zone."""
    return {
        (one["code"], one["zone"]): one["message"]
        for one in answer["warnings"]
        if one["severity"] == severity
    }


def fleet_entry(site):
    entries = ok(site.client.get("/v1/fleet", params={"limit": 1000}))["items"]
    return next(one for one in entries if one["key"] == site.key)


def named(site, code, *words, zone="z", severity="optimistic"):
    """Assert that the zone's results and the fleet give the warning, with these words in it."""
    for answer in (site.result("lifetime"), site.result("survival"), fleet_entry(site)):
        found = severe(answer, severity)
        assert (code, zone) in found, answer["warnings"]
        for word in words:
            assert word in found[code, zone]


def unwarned(site, **query):
    assert severe(site.result("lifetime", **query)) == {}
