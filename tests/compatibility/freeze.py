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
from palmgren.monitoring.alerts.channels import Channels
from palmgren.store.backup import write_backup
from palmgren.store.embedded import serving
from tests.jobs import finished
from tests.sites import Site, batch, bearer, day, ok, record, refused, sensor, zone
from tests.workers import judge

RELEASES = Path(__file__).with_name("releases")
# It opens nothing but these backups.
SECRET = "the-key-of-the-synthetic-backups"
HOST = "hooks.invalid"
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


def load_monitor(service, api):
    """What is stored since 0.2.0, on a second structure. Returns the paths to read."""
    terms = [{"sensor": "a", "weight": 1.67}, {"sensor": "b", "weight": -0.67}]
    site = Site(
        api,
        key="crane",
        synthetic=True,
        in_service_since="1990-01-01",
        future_usage=1.5,
        future_usage_from=day(3),
        growth_per_year=0.02,
        alert_below_years=50,
        excluded=[{"from": day(2), "to": day(2)}],
        sensors=[sensor("a"), sensor("b"), sensor("hot", terms=terms)],
        zones=[zone(sensor="hot", earlier_sensors=["a"], scatter="lognormal", alert_range_mpa=100)],
    )
    # No worker runs, so nothing is sent.
    ok(api.post("/v1/subscriptions", json={"key": "hook", "url": f"https://{HOST}/"}), 201)
    draw = np.random.default_rng(1)
    # The first day has enough noise to be merged, and every day of `a` is clipped.
    for number, size in enumerate((70_000, 600, 600, 600)):
        a, b = 60 * np.sin(np.arange(size) / 40) + draw.normal(0, 0.2, (2, size))
        start = f"{day(number)}T10:00:00Z"
        ok(site.signals(record(np.minimum(a, 40), start, 100, "a"), record(b, start, 100, "b")))
    ok(site.delete(f"/sensors/b/days/{day(1)}"), 204)
    inspection = {"key": "first", "day": "2020-01-01", "found": "nothing", "method": "visual"}
    ok(site.post("/inspections", inspection), 201)
    judge(service)
    alert = ok(api.get("/v1/alerts?structure=crane"))["items"][0]
    ok(api.post(f"/v1/alerts/{alert['id']}/acknowledge", json={"note": "Seen."}))

    parts = ("", "/inspections", "/records", "/sensors/hot/days", f"/sensors/a/days/{day(3)}")
    results = (f"remaining-life?to={day(6)}&as_of={day(7)}", f"spectrum?to={day(6)}")
    return [
        *("/v1/alerts", "/v1/subscriptions", "/v1/subscriptions/hook/deliveries"),
        *(site.url + path for path in parts),
        *(f"{site.url}/scenarios/default/{name}" for name in results),
    ]


def main():
    folder = RELEASES / __version__
    folder.mkdir(parents=True)
    with (
        tempfile.TemporaryDirectory() as data,
        serving(Path(data)) as url,
        opened(url, upgrade=True) as service,
        TestClient(
            create_app(service, channels=Channels(webhook_hosts=HOST)), headers=bearer(SECRET)
        ) as api,
    ):
        keys.fill_slot(service, "environment", keys.ApiKeyCreate(name="a", role="admin"), SECRET)
        paths = [*load(service, api), *load_monitor(service, api)]
        answers = {path: ok(api.get(path)) for path in paths}
        for key in answers["/v1/keys"]["items"]:
            # Reading it changes it.
            del key["last_used_at"]
        for answer in answers.values():
            # An overload lapses 30 days after its arrival.
            if found := answer.get("warnings"):
                found[:] = [one for one in found if one["code"] != "range_above_limit"]
        write_backup(service.database.engine, folder / "backup.zip")
        for name, content in (("answers", answers), ("openapi", ok(api.get("/openapi.json")))):
            (folder / f"{name}.json").write_text(json.dumps(content, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main()
