"""The docs' Prometheus rules, run by promtool on what a real `/metrics` gives."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from fastapi.testclient import TestClient

from palmgren.api.app import create_app
from palmgren.monitoring.alerts.channels import Channels
from tests.sites import Site, batch, bearer, days_ago, ok, zone
from tests.workers import judge

PAGE = Path(__file__).parents[2] / "docs/alerts.md"

pytestmark = pytest.mark.skipif(
    not (shutil.which("promtool") or os.environ.get("CI")), reason="promtool is not installed."
)


def promtool(*arguments, **options):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_rule_fires_for_its_trouble_and_for_nothing_else(service, admin, tmp_path):
    api = TestClient(
        create_app(service, channels=Channels(webhook_hosts="127.0.0.1")), headers=admin
    )
    for key, ago, damage, limit in (("sound", 1, 1e-6, 100), ("worn", 8, 0.02, 70)):
        zones = [zone(alert_range_mpa=limit)]
        site = Site(api, key=key, in_service_since=days_ago(9), zones=zones)
        ok(site.cycles(batch(days_ago(ago), damage)))
    judge(service)
    key = ok(api.post("/v1/keys", json={"name": "leaver", "role": "admin"}), 201)
    hook = {"key": "hook", "url": "http://127.0.0.1/"}
    ok(api.post("/v1/subscriptions", json=hook, headers=bearer(key["secret"])), 201)
    ok(api.delete(f"/v1/keys/{key['id']}"), 204)

    scrape = api.get("/metrics").text
    samples = [line.rsplit(" ", 1) for line in scrape.splitlines() if not line.startswith("#")]
    series = [{"series": name, "values": f"{float(value):f}+0x60"} for name, value in samples]
    counted = next(name for name, _ in samples if name.startswith("palmgren_requests_total"))
    series.append({"series": re.sub(r'status="\d+"', 'status="503"', counted), "values": "0+1x60"})
    firing = {
        "PalmgrenCriticalAlert": {"structure": "worn"},
        "PalmgrenShortLife": {"structure": "worn"},
        "PalmgrenInspectionSoon": {"structure": "worn"},
        "PalmgrenSilentGateway": {"structure": "worn"},
        "PalmgrenNoWorker": {},
        "PalmgrenAlertsUnheard": {"state": "suspended"},
        "PalmgrenServerErrors": {},
    }
    (rules,) = re.findall(r"```yaml\n(.*?)```", PAGE.read_text(), re.DOTALL)
    assert re.findall(r"alert: (\w+)", rules) == list(firing)
    cases = [
        {"eval_time": "45m", "alertname": name, "exp_alerts": [{"exp_labels": labels}]}
        for name, labels in firing.items()
    ]
    test = {"interval": "1m", "input_series": series, "alert_rule_test": cases}
    (tmp_path / "rules.yml").write_text(rules)
    (tmp_path / "test.yml").write_text(yaml.dump({"rule_files": ["rules.yml"], "tests": [test]}))
    promtool("check", "rules", "rules.yml", cwd=tmp_path)
    promtool("test", "rules", "test.yml", cwd=tmp_path)
