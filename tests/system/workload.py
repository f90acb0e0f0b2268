"""A seeded day's work on one structure, and what must be stored once it is all acknowledged.

Every gateway writes to the same sensor-days, under identities of its own: a part of each day
for cycles, an hour of it for signals. So the final state does not depend on who comes first.
Two more sensors get days that are large enough to merge: one as they arrive, one by `compact`.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
import pytest

from tests.processes import wait_for
from tests.sites import batch, day, ok, record, sensor, zone
from tests.system import oracle

GATEWAYS = 4
_STEPS = 30
_STEPS_PER_DAY = 3
_PART_SECONDS = 1800
_SCENARIOS = 4
_EDITS = 10
_NOISY_RECORDS = 6
_NOISE_MPA = 0.25
# Each has a zone of the same key.
_ROUTES = {"counter": "cycles", "logger": "signals"}


@dataclass(frozen=True)
class Request:
    method: str
    path: str
    body: dict
    # Of an upload: how many items are created, replaced and unchanged.
    outcomes: Counter = field(default_factory=Counter)


class Workload:
    def __init__(self, key, random):
        self.key = key
        self.url = f"/v1/structures/{key}"
        self._random = random
        # By sensor and day, then by gateway and slot.
        self._stored = defaultdict(dict)
        self._scenarios = {"default": (80, 1.0)}
        self.scripts = [list(self._gateway(number)) for number in range(GATEWAYS)]
        self._noisy = {}
        self.scripts.append(list(self._noisy_gateway()))
        self.scripts.append(list(self._engineer()))

    @property
    def definition(self):
        return {
            "key": self.key,
            "sensors": [*map(sensor, _ROUTES), sensor("merged"), sensor("unmerged", exact_above=0)],
            "zones": [zone(key, key) for key in _ROUTES],
            "scenarios": [{"key": f"case{number}"} for number in range(_SCENARIOS)],
        }

    def _gateway(self, gateway):
        random = self._random
        for step in range(_STEPS):
            name = random.choice(list(_ROUTES))
            today = step // _STEPS_PER_DAY
            items, outcomes = [], Counter()
            for when in random.sample([today, today + 1], random.randint(1, 2)):
                held, slot = self._stored[name, when], gateway * 2 + random.randrange(2)
                outcome = random.choice(["replaced", "unchanged"]) if slot in held else "created"
                if outcome != "unchanged":
                    held[slot] = self._item(name, when, slot)
                items.append(held[slot])
                outcomes[outcome] += 1
            query = "?on_conflict=replace" if outcomes["replaced"] else ""
            body = {"batches" if name == "counter" else "signals": items}
            yield Request("POST", f"{self.url}/{_ROUTES[name]}{query}", body, outcomes)

    def _item(self, name, when, slot):
        random = self._random
        size = random.randint(20, 200)
        # Eighths, whose sums and differences are exact.
        numbers = [random.randint(1, 1600) / 8 for _ in range(size)]
        if name == "logger":
            return record(numbers, f"{day(when)}T{slot:02}:00:00Z", sensor=name)
        return {
            "sensor": name,
            "day": day(when),
            "part": f"slot{slot}",
            "observed_seconds": _PART_SECONDS,
            "ranges": numbers,
            "counts": [random.randint(1, 6) / 2 for _ in numbers],
        }

    def _noise(self, name, when, slot):
        draw = np.random.default_rng(self._random.getrandbits(32))
        values = draw.normal(0, _NOISE_MPA, 24_000).round(2)
        self._noisy[name, when, slot] = values
        return record(values, f"{day(when)}T{slot:02}:00:00Z", 100, name)

    def _noisy_gateway(self):
        """Its third record makes the day large, and its last two replace earlier ones."""
        for step in range(_NOISY_RECORDS):
            outcome = "created" if step < 4 else "replaced"
            body = {"signals": [self._noise("merged", 0, step % 4)]}
            yield Request(
                "POST", f"{self.url}/signals?on_conflict=replace", body, Counter([outcome])
            )

    def prepare_for_compact(self, client, url):
        """Store large days range for range, then allow merging them."""
        records = [self._noise("unmerged", when, slot) for when in range(3) for slot in range(3)]
        ok(client.post(f"{url}{self.url}/signals", json={"signals": records}))
        ok(client.patch(f"{url}{self.url}/sensors/unmerged", json={"exact_above": None}))

    def _check_merged_days(self, client):
        for name, when in {identity[:2] for identity in self._noisy}:
            records = [
                v for identity, v in sorted(self._noisy.items()) if identity[:2] == (name, when)
            ]
            true = np.array(list(oracle.counted(np.concatenate(records).tolist()).items())).T
            place = f"{self.url}/sensors/{name}/days/{day(when)}"
            held = ok(client.get(place))
            assert len(held["ranges"]) < 300, place
            for power in range(6):
                moment = np.dot(held["counts"], np.power(held["ranges"], power))
                assert moment == pytest.approx(true[1] @ true[0] ** power, rel=1e-9), place

    def _engineer(self):
        self._scenarios |= {f"case{number}": (80, 1.0) for number in range(_SCENARIOS)}
        for edit in range(_EDITS):
            key = f"case{edit % _SCENARIOS}"
            category, factor = self._random.choice([36, 56, 90]), self._random.uniform(1, 2)
            self._scenarios[key] = category, factor
            body = {"curve": f"ec3-2005-{category}", "safety_factor": factor}
            yield Request("PATCH", f"{self.url}/scenarios/{key}", body)

    def _truth(self, name, when):
        """The day's spectrum and its observed seconds."""
        items = [item for _, item in sorted(self._stored[name, when].items())]
        if name == "logger":
            values = [value for item in items for value in item["values"]]
            return oracle.counted(values), len(values)
        ranges, counts = ([x for item in items for x in item[of]] for of in ("ranges", "counts"))
        return oracle.spectrum(ranges, counts), _PART_SECONDS * len(items)

    def check(self, client):
        spectra = {name: {} for name in _ROUTES}
        for name, when in self._stored:
            spectra[name][day(when)], seconds = self._truth(name, when)
            place = f"{self.url}/sensors/{name}/days/{day(when)}"
            held = ok(client.get(place))
            assert oracle.spectrum(held["ranges"], held["counts"]) == spectra[name][day(when)], (
                place
            )
            assert held["observed_fraction"] == pytest.approx(seconds / 86400), place

        for scenario, rule in self._scenarios.items():
            place = f"{self.url}/scenarios/{scenario}/daily-damage"
            answer = ok(client.get(place))
            assert [one["zone"] for one in answer["zones"]] == list(_ROUTES)
            for one in answer["zones"]:
                days = zip(answer["days"], one["damage"], strict=True)
                true = {
                    when: oracle.damage(list(cycles), list(cycles.values()), *rule)
                    for when, cycles in spectra[one["zone"]].items()
                }
                found = {when: damage for when, damage in days if damage is not None}
                assert found == pytest.approx(true, rel=1e-9, abs=0), (place, one["zone"])

        self._check_merged_days(client)
        trail = ok(client.get(f"{self.url}/audit", params={"limit": 1000}))["items"]
        replaced = sum(step.outcomes["replaced"] for script in self.scripts for step in script)
        assert sum(entry["action"] == "replace" for entry in trail) == replaced, self.url
        compacted = [one["target"] for one in trail if "compacted_below" in (one["after"] or {})]
        assert sorted(compacted) == [f"sensors/unmerged/days/{day(n)}" for n in range(3)]


class Overloads:
    """A structure whose zones take an overload each, one after the other."""

    def __init__(self, key):
        self.key = key
        self._zones = [f"z{number}" for number in range(4)]
        path = f"/v1/structures/{key}/cycles"
        self._first, *self.script = (
            Request("POST", path, {"batches": [batch(0, sensor=one)]}, Counter(["created"]))
            for one in self._zones
        )

    def begin(self, client, url, receiver):
        """Create the structure and a subscription to it, and send the first overload."""
        definition = {
            "key": self.key,
            "sensors": [sensor(one) for one in self._zones],
            "zones": [zone(one, one, alert_range_mpa=70) for one in self._zones],
        }
        ok(client.post(f"{url}/v1/structures", json=definition), 201)
        hook = {"url": receiver.url, "structures": [self.key], "severity": "critical"}
        ok(client.post(f"{url}/v1/subscriptions", json={"key": self.key} | hook), 201)
        ok(client.post(url + self._first.path, json=self._first.body))

    def heard(self, receiver):
        return [call for call in receiver.calls if call.event["data"]["structure"] == self.key]

    def check(self, client, receiver, worker_was_killed):
        def attempts():
            return ok(client.get(f"/v1/subscriptions/{self.key}/deliveries"))["items"]

        wait_for(lambda: self.heard(receiver)[-1].event["data"]["zones"] == self._zones)
        wait_for(lambda: "pending" not in {one["outcome"] for one in attempts()}, pause=0.2)
        calls = self.heard(receiver)
        events = {call.id: call.event for call in calls}
        # A repeat has the id and the body of the first, and no other id tells the same.
        assert all(call.event == events[call.id] for call in calls)
        sizes = [len(event["data"]["zones"]) for event in events.values()]
        assert sizes == sorted(set(sizes))
        assert {one["message_id"] for one in attempts()} == events.keys()
        assert len({event["data"]["id"] for event in events.values()}) == 1
        if worker_was_killed:
            assert calls[1].id == calls[0].id
