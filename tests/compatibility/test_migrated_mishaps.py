"""Data that release 0.1.0 stored gets today's rules, and takes new uploads beside it.

`mishaps-0.1.0.zip` is that release's backup of the synthetic structure "slips":

- Sensor "slow" has a day of hourly records, with a sample every 20 minutes, and 4-hour steps.
  The release took all of it for stuck.
- The triggered sensor "t" had five days, of which the third was deleted.
- Sensor "tank" has a half cycle on one day, and a range of 2,000 MPa was refused on the next.
"""

from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from palmgren.api.app import create_app
from palmgren.cli.database import connected, opened
from palmgren.monitoring.verify import verify
from palmgren.store.backup import restore_backup
from tests.compatibility.freeze import SECRET
from tests.sites import bearer, codes, day, ok, record

SITE = "/v1/structures/slips"


def test_its_mishaps_are_corrected_and_its_days_have_no_flags(new_database_url):
    url = new_database_url()
    with connected(url) as database:
        restore_backup(database.engine, Path(__file__).with_name("mishaps-0.1.0.zip"))
    with (
        opened(url, upgrade=True) as service,
        TestClient(create_app(service), headers=bearer(SECRET)) as api,
    ):
        answer = ok(api.get(f"{SITE}/scenarios/default/equivalent-damage"))
        assert [one["days_observed"] for one in answer["zones"]] == pytest.approx([1, 4, 1])
        assert "refused_day" in codes(answer, "tank")
        assert "age_ignored" in codes(ok(api.get("/v1/fleet"))["items"][0])
        for sensor in ("slow", "tank"):
            stored = ok(api.get(f"{SITE}/sensors/{sensor}/days/{day(0)}"))
            assert (stored["flags"], stored["event"]) == ([], None)
        assert [one["flags"] for one in ok(api.get(f"{SITE}/records"))["items"]] == [[]] * 24

        new = record([50, 140, 50], f"{day(0)}T23:55:00Z", sensor="slow")
        ok(api.post(f"{SITE}/signals", json={"signals": [new]}))
        ok(api.delete(f"{SITE}/records/{day(0)}T00:00:00Z"), 204)
        event = ok(api.get(f"{SITE}/sensors/slow/days/{day(0)}"))["event"]
        assert event["values"] == [50, 140, 50]
        assert [one.differences for one in verify(service, None, repair=False)] == [[], [], []]
