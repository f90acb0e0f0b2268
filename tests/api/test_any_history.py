"""However a structure came to hold its data, it answers as one that was loaded afresh."""

import random

import pytest

from palmgren.monitoring.verify import verify
from tests import oracles
from tests.sites import Site, day, nearly, ok, record, sensor, zone

SENSORS = [sensor("a"), sensor("b"), sensor("c", recording="triggered", max_silence_days=2)]
CATEGORIES = (36, 56, 80)
READS = ("daily-damage", "equivalent-damage", "lifetime", "survival", "statistics")


class History:
    """Does each step on a structure, and keeps in plain dictionaries what it should then hold."""

    def __init__(self, api, seed):
        self.random = random.Random(seed)
        self.sensors = {one["key"]: dict(one) for one in SENSORS}
        self.zones = {"x": zone("x", "a"), "y": zone("y", "b", fallback_sensor="c")}
        self.scenarios = {}
        # By sensor and day: batches by their part, or records by their hour.
        self.days = {}
        self.deleted = set()
        self.site = self._site(api)

    def _site(self, api):
        parts = {"sensors": self.sensors, "zones": self.zones, "scenarios": self.scenarios}
        return Site(api, **{name: list(held.values()) for name, held in parts.items()})

    def afresh(self, api):
        site = self._site(api)
        # A triggered sensor's deleted day is missing, and not silent.
        for key, when in self.deleted:
            ok(site.cycles({"sensor": key, "day": when, "ranges": []}))
            ok(site.delete(f"/sensors/{key}/days/{when}"), 204)
        sent = [one for _, held in sorted(self.days.items()) for one in held.values()]
        ok(site.cycles(*(one for one in sent if "day" in one)))
        ok(site.signals(*(one for one in sent if "start" in one)))
        return site

    def upload(self):
        draw = self.random
        key, number = draw.choice("abc"), draw.randrange(8)
        values = [round(draw.uniform(0, 120), 1) for _ in range(draw.randrange(12))]
        if number % 2:
            slot = draw.randrange(4)
            sent = record(values, f"{day(number)}T0{slot}:00:00Z", sensor=key)
            ok(self.site.signals(sent, on_conflict="replace"))
        else:
            slot = draw.choice(["am", "pm"]) if number % 4 else ""
            sent = {"sensor": key, "day": day(number), "part": slot, "ranges": values}
            sent["observed_seconds"] = draw.choice([3_600, 40_000])
            ok(self.site.cycles(sent, on_conflict="replace"))
        held = self.days.setdefault((key, day(number)), {})
        old = held.get(slot, {})
        # Neither a record without samples nor a heartbeat replaces data.
        if values or not (old.get("values") or (key == "c" and old.get("ranges"))):
            held[slot] = sent

    def delete(self):
        if self.days:
            key, when = self.random.choice(sorted(self.days))
            ok(self.site.delete(f"/sensors/{key}/days/{when}"), 204)
            del self.days[key, when]
            self.deleted.add((key, when))

    def _rule(self):
        curve = f"ec3-2005-{self.random.choice(CATEGORIES)}"
        return {"curve": curve, "safety_factor": self.random.choice([1, 2])}

    def edit_zone(self):
        key = self.random.choice("xy")
        change = self._rule() | {"sensor": self.random.choice("ab")}
        changed = ok(self.site.patch(f"/zones/{key}", change))
        self.zones[key] |= change | {"earlier_sensors": changed["earlier_sensors"]}

    def edit_scenario(self):
        key = self.random.choice(["p", "q"])
        if self.scenarios.pop(key, None):
            ok(self.site.delete(f"/scenarios/{key}"), 204)
        else:
            self.scenarios[key] = {"key": key, **self._rule()}
            ok(self.site.post("/scenarios", self.scenarios[key]), 201)

    def exclude(self):
        key, when = self.random.choice("bc"), day(self.random.randrange(8))
        change = {"excluded": [{"from": when, "to": when, "reason": "a test"}]}
        ok(self.site.patch(f"/sensors/{key}", change))
        self.sensors[key] |= change

    def run(self, length):
        steps = [self.upload, self.delete, self.edit_zone, self.edit_scenario, self.exclude]
        for step in self.random.choices(steps, [12, 2, 2, 2, 1], k=length):
            step()


@pytest.mark.parametrize("seed", range(6))
def test_any_sequence_of_writes_equals_its_final_state(service, api, seed):
    history = History(api, seed)
    history.run(90)
    fresh = history.afresh(api)
    for scenario in ("default", *history.scenarios):
        for name in READS:
            expected = fresh.result(name, scenario) | {"revision": history.site.revision}
            assert history.site.result(name, scenario) == nearly(expected)
    assert not any(one.differences for one in verify(service, history.site.key, repair=False))

    plain = {"sensor": "a", "earlier_sensors": [], "curve": "ec3-2005-56", "safety_factor": 1}
    ok(history.site.patch("/zones/x", plain))
    answer = history.site.result("daily-damage")
    damage = dict(zip(answer["days"], answer["zones"][0]["damage"], strict=True))
    for (key, when), held in history.days.items():
        sent = [one for _, one in sorted(held.items())]
        values = [value for one in sent for value in one.get("values", [])]
        ranges = [value for one in sent for value in one.get("ranges", [])]
        if key == "a" and (values or ranges):
            cycles = oracles.counted(values) if values else (ranges, [1] * len(ranges))
            assert damage[when] == pytest.approx(oracles.damage(*cycles, 56), rel=1e-9, abs=0)
