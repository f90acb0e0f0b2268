"""schemathesis over every operation: no 500, and no answer outside the OpenAPI document.

FUZZ_EXAMPLES sets the number of random requests for each operation, and FUZZ_SEED their seed.
They come on top of the document's examples and of each field's boundary values.
"""

import os
from collections import Counter, defaultdict

import schemathesis
from schemathesis.engine import events, from_schema

from tests.processes import ADMIN_KEY, Process, Server, wait_for
from tests.sites import CURVE, Site, batch, bearer, day, ok, record, sensor, zone
from tests.system.watching import logged, succeeded

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
SETTINGS = {
    "seed": int(os.environ.get("FUZZ_SEED") or 1),
    "headers": bearer(ADMIN_KEY),
    "request-timeout": 120,
    "continue-on-failure": True,
    "suppress-health-check": ["all"],
    "checks": {"enabled": False} | {name: {"enabled": True} for name in CHECKS},
    "phases": {"coverage": {"unexpected-methods": []}, "stateful": {"enabled": False}},
    "generation": {
        "max-examples": int(os.environ.get("FUZZ_EXAMPLES") or 10),
        "database": "none",
        "with-security-parameters": False,
    },
}
# Nothing is ever sent: the worker has left before the first subscription is made.
_URL = "http://127.0.0.1/hook"
_INSPECTION = {"key": "first", "day": day(1), "found": "nothing", "method": "visual"}
_KNOWN = {"sensor": "s", "fallback_sensor": "spare", "curve": CURVE, "url": _URL}


class Targets:
    """Things that exist for the requests to name: random names would only ever give 404."""

    def __init__(self, client):
        self._client = client
        self._own_key = ok(client.get("/v1/me"))["id"]
        self._shared = self._site()
        self.job = self._job()
        self.alert = None
        self._names = {}
        self._sent = Counter()

    def _site(self, number=0):
        site = Site(
            self._client,
            key=f"target{number}",
            in_service_since="2000-01-01",
            sensors=[sensor(), sensor("spare")],
            zones=[zone(), zone("other")],
            scenarios=[{"key": "case", "safety_factor": 2}],
        )
        ok(site.cycles(*(batch(when, 1e-6 * (when % 3)) for when in range(1, 9))))
        ok(site.signals(record([0, 90, 10, 120], sensor="spare")))
        ok(site.post("/inspections", _INSPECTION), 201)
        return site

    def _job(self):
        return ok(self._shared.post("/scenarios/case/monte-carlo", {}), 202)["id"]

    def _made(self, path, **body):
        return ok(self._client.post(path, json=body), 201)

    def _names_for(self, case):
        """An operation that may change things gets its own."""
        path, changes = case.path, case.method != "GET"
        site = self._site(len(self._names) + 1) if changes else self._shared
        names = {"structure": site.key, "sensor": "s", "zone": "z", "scenario": "case"}
        names |= {"day": day(1), "start": record([])["start"], "curve": CURVE, "id": self.job}
        names["inspection"] = _INSPECTION["key"]
        if path.endswith("{sensor}"):
            names["sensor"] = "spare"
        elif path.endswith("/cancel"):
            names["id"] = self._job()
        elif path.startswith("/v1/alerts/"):
            names["id"] = self.alert
        elif path.startswith("/v1/subscriptions/"):
            key = f"target{len(self._names)}"
            names["key"] = self._made("/v1/subscriptions", key=key, url=_URL)["key"]
        elif path == "/v1/keys/{id}":
            names["id"] = self._made("/v1/keys", name="target", role="viewer")["id"]
        elif path == "/v1/curves/{curve}" and changes:
            curve = {"reference_stress_mpa": 95, "slopes": [3], "probability": 0.1}
            names["curve"] = self._made("/v1/curves", key="target", **curve)["key"]
        return names

    def aim(self, case):
        """Every eighth request of an operation stays as it was generated."""
        label = case.operation.label
        if label not in self._names:
            self._names[label] = self._names_for(case)
        names, given = self._names[label], case.path_parameters
        self._sent[label] += 1
        number = self._sent[label]
        # schemathesis reuses names from earlier answers, so it could remove what the run needs.
        precious = given.get("id") == self._own_key or given.get("structure") == self._shared.key
        if number % 8 == 0 and not precious:
            return
        case.path_parameters = {name: names[name] for name in given}
        case.body = _naming(case.body, _KNOWN | {"structures": self._shared.key})
        if "confirm" in case.query:
            case.query["confirm"] = names["sensor" if "sensor" in given else "structure"]
        if isinstance(case.body, dict):
            if isinstance(key := case.body.get("key"), str) and key.replace("-", "").isalpha():
                case.body["key"] += str(number)
            if case.path.endswith(("/cycles", "/signals")) and number % 2:
                # Most options are for files, and would end the request before its body is read.
                case.query = {"on_conflict": "replace"}


def _naming(value, names, field=None):
    if isinstance(value, dict):
        return {name: _naming(inner, names, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [_naming(inner, names, field) for inner in value]
    return names.get(field, value) if isinstance(value, str) else value


def run_schemathesis(schema, targets):
    """The faults found, and each operation's count of answers by status."""

    @schemathesis.hook
    def before_call(_context, case, _options):
        targets.aim(case)

    faults, statuses = [], defaultdict(Counter)
    try:
        for event in from_schema(schema).execute():
            if isinstance(event, events.NonFatalError):
                faults.append(f"{event.label}: {event.info.format()}")
            elif isinstance(event, events.ScenarioFinished):
                seen = event.recorder
                answers = (one.response for one in seen.interactions.values() if one.response)
                statuses[seen.label].update(answer.status_code for answer in answers)
                infos = (check.failure_info for each in seen.checks.values() for check in each)
                faults += [f"{info.failure}\n{info.code_sample}" for info in infos if info]
    finally:
        schemathesis.hooks.unregister(before_call)
    return faults, statuses


def test_no_request_gives_a_server_error_or_an_undocumented_answer(
    new_database_url, tmp_path, monkeypatch
):
    monkeypatch.setenv("no_proxy", "*")
    # schemathesis would replay what an earlier run has left in the working folder.
    monkeypatch.chdir(tmp_path)
    where = ("--database-url", new_database_url(distributed=True))
    roomy = {"PALMGREN_MAX_QUEUED_JOBS": "10000", "PALMGREN_WEBHOOK_HOSTS": "127.0.0.1"}
    with Server("--no-worker", *where, **roomy) as server, server.client() as client:
        # It leaves before the generated jobs come, which could take hours.
        with Process("worker", *where):
            targets = Targets(client)
            succeeded(client, targets.job)
            targets.alert = wait_for(lambda: ok(client.get("/v1/alerts"))["items"])[0]["id"]
        config = schemathesis.Config.from_dict(SETTINGS | {"base-url": server.url})
        schema = schemathesis.openapi.from_dict(ok(client.get("/openapi.json")), config=config)
        faults, statuses = run_schemathesis(schema, targets)
        print(f"\nAnswers: {dict(sum(statuses.values(), Counter()))}")
        faults += [entry["exception"] for entry in logged(server, "request failed")]
    assert not faults, "\n\n".join(faults)
    labels = [operation.ok().label for operation in schema.get_all_operations()]
    assert not [one for one in labels if min(statuses[one], default=400) >= 300], "Never accepted."
