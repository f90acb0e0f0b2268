"""Keep this version's OpenAPI document, a small synthetic backup and its answers.

A version's folder is written once, and never changed after its release.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
from fastapi.testclient import TestClient

from palmgren import __version__
from palmgren.api.app import create_app
from palmgren.cli.database import opened
from palmgren.monitoring import keys
from palmgren.store.backup import write_backup
from palmgren.store.embedded import serving
from tests.jobs import finished
from tests.sites import Site, batch, bearer, day, ok, record, refused, sensor, zone

RELEASES = Path(__file__).with_name("releases")
# It opens nothing but these backups.
SECRET = "the-key-of-the-synthetic-backups"
RECORD = record([0, 90, None, -30, 55, 20, 70], f"{day(3)}T22:59:57Z", sensor="t")


def load(service, api):
    """Something of every kind that is stored. Returns the paths to read."""
    curve = {"key": "own", "reference_stress_mpa": 60, "slopes": [4], "probability": 0.1}
    ok(api.post("/v1/curves", json=curve), 201)
    site = Site(
        api,
        key="bridge",
        name="Brücke",
        synthetic=True,
        timezone="Europe/Berlin",
        in_service_since="2000-01-01",
        past_usage=0.5,
        sensors=[
            sensor(unit="microstrain", excluded=[{"from": day(1), "to": day(1), "reason": "ice"}]),
            sensor("t", recording="triggered"),
        ],
        zones=[
            zone(fallback_sensor="t", thickness_mm=40, thickness_exponent=0.2, detail_count=3),
            zone("y", "t", curve="own", weibull_modulus=3, partial_factor=1.15),
        ],
        scenarios=[{"key": "harsh", "safety_factor": 2, "zones": {"z": {"curve": "iiw-71"}}}],
    )
    ranges = np.random.default_rng(0).uniform(100, 500, (5, 4)).round(1).tolist()
    ok(site.cycles(*(batch(n, ranges=ranges[n], counts=None) for n in range(5))))
    ok(site.cycles(batch(5, ranges=[300], counts=[2.5], part="am", observed_seconds=3_600)))
    ok(site.cycles(batch(0, ranges=[450], counts=[2]), on_conflict="replace"))
    ok(site.cycles(batch(1, sensor="t")))
    ok(site.signals(RECORD))
    refused(site.cycles(batch(6, ranges=[9_000])), 422)
    ok(api.post("/v1/keys", json={"name": "a", "role": "gateway", "structures": ["bridge"]}), 201)
    start = "/scenarios/default/monte-carlo"
    job = finished(service, api, ok(site.post(start, {"years": [10, 1e4]}), 202))
    ok(site.post(start, {"years": [10]}), 202)

    parts = ("", "/sensors", "/zones", "/scenarios", "/sensors/s/days", "/sensors/t/days")
    results = ("daily-damage", "equivalent-damage", "lifetime", "statistics")
    return [
        *("/v1/curves/own", "/v1/keys", "/v1/audit", "/v1/jobs", f"/v1/jobs/{job['id']}"),
        *(site.url + path for path in (*parts, f"/sensors/t/days/{day(3)}")),
        f"{site.url}/lifetimes?to={day(6)}",
        *(f"{site.url}/scenarios/harsh/{name}?to={day(6)}" for name in results),
        f"{site.url}/scenarios/default/survival?to={day(6)}&points=5",
        f"{site.url}/scenarios/default/remaining-life?to={day(6)}&as_of={day(7)}",
    ]


def main():
    folder = RELEASES / __version__
    folder.mkdir(parents=True)
    with (
        tempfile.TemporaryDirectory() as data,
        serving(Path(data)) as url,
        opened(url, upgrade=True) as service,
        TestClient(create_app(service), headers=bearer(SECRET)) as api,
    ):
        keys.fill_slot(service, "environment", keys.ApiKeyCreate(name="a", role="admin"), SECRET)
        answers = {path: ok(api.get(path)) for path in load(service, api)}
        write_backup(service.database.engine, folder / "backup.zip")
        for name, content in (("answers", answers), ("openapi", ok(api.get("/openapi.json")))):
            (folder / f"{name}.json").write_text(json.dumps(content, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
