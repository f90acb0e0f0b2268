"""A structure to test on, through any httpx client.

By default it has the sensor "s" in MPa and the zone "z" on category 80. There a range of 80 MPa
lasts 2e6 cycles, so that N such cycles do a damage of N / 2e6.
"""

import uuid
from datetime import UTC, date, datetime, timedelta

import pytest

CURVE = "ec3-2005-80"


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def refused(response, status, *words):
    """The problem document, whose detail must hold each of `words`."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    for word in words:
        assert word in problem["detail"], problem["detail"]
    return problem


def day(number):
    """Day 0 is 2024-03-01."""
    return (date(2024, 3, 1) + timedelta(days=number)).isoformat()


def days_ago(number):
    return (datetime.now(UTC).date() - timedelta(days=number)).isoformat()


def batch(when, damage=1e-6, sensor="s", **fields):
    """A batch with that damage on category 80. `when` is a day, or its number."""
    cycles = {"ranges": [80], "counts": [damage * 2e6]} if damage else {"ranges": []}
    when = day(when) if isinstance(when, int) else when
    return {"sensor": sensor, "day": when, **cycles, **fields}


def record(values, start="2024-03-01T10:00:00Z", rate=1, sensor="s", **fields):
    values = [None if value is None else float(value) for value in values]
    return {"sensor": sensor, "start": start, "sample_rate_hz": rate, "values": values, **fields}


def sensor(key="s", **fields):
    return {"key": key, "unit": "MPa", **fields}


def zone(key="z", sensor="s", **fields):
    return {"key": key, "sensor": sensor, "curve": CURVE, **fields}


def codes(answer, zone=None):
    return {one["code"] for one in answer["warnings"] if zone in (None, one["zone"])}


def nearly(answer):
    """To compare with a whole answer, whose floats may differ in their last digits."""
    if isinstance(answer, dict):
        return {name: nearly(value) for name, value in answer.items()}
    if isinstance(answer, list):
        return [nearly(value) for value in answer]
    return pytest.approx(answer, rel=1e-9, abs=1e-15) if isinstance(answer, float) else answer


class Site:
    def __init__(self, client, **fields):
        self.client = client
        body = {"key": f"site-{uuid.uuid4().hex[:12]}", "sensors": [sensor()], "zones": [zone()]}
        self.key = ok(client.post("/v1/structures", json=body | fields), 201)["key"]
        self.url = f"/v1/structures/{self.key}"

    def get(self, path="", **params):
        return self.client.get(self.url + path, params=params)

    def post(self, path, body=None, **params):
        return self.client.post(self.url + path, json=body, params=params)

    def patch(self, path, body, **params):
        return self.client.patch(self.url + path, json=body, params=params)

    def delete(self, path="", **params):
        return self.client.delete(self.url + path, params=params)

    def cycles(self, *batches, **params):
        return self.post("/cycles", {"batches": batches}, **params)

    def signals(self, *records, **params):
        return self.post("/signals", {"signals": records}, **params)

    def file(self, route, content, **params):
        return self.client.post(f"{self.url}/{route}", content=content, params=params)

    def result(self, name, scenario="default", **params):
        return ok(self.get(f"/scenarios/{scenario}/{name}", **params))

    def daily(self, scenario="default", **params):
        """The first zone's damage on each day."""
        return self.result("daily-damage", scenario, **params)["zones"][0]["damage"]

    def equivalent(self, scenario="default", **params):
        return self.result("equivalent-damage", scenario, **params)["zones"][0]

    def quantile(self, scenario="default", **params):
        return self.result("lifetime", scenario, **params)["quantiles"][0]

    def stored(self, when=0, sensor="s"):
        return ok(
            self.get(f"/sensors/{sensor}/days/{day(when) if isinstance(when, int) else when}")
        )

    @property
    def revision(self):
        return ok(self.get())["revision"]
