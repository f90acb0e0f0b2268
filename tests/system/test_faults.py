"""Gateways and an engineer work on, while processes are killed under them.

Each kill falls in the work on a structure of its own, so that no later write can cover up what
it did. A second structure takes overloads meanwhile, and a receiver of webhooks must hear of each.
SOAK_KILLS sets the number of kills and SOAK_SEED the work; the timing is the machine's.
"""

import os
import random
import signal
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx

from palmgren.store.embedded.address import url_of
from tests.processes import ADMIN_KEY, Process, Server, run, wait_for
from tests.receivers import Receiver
from tests.sites import bearer, ok
from tests.system.watching import alive, kill, logged, metric, postmaster
from tests.system.workload import Overloads, Workload

APIS = ("api with inline fills", "api with job fills")
VICTIMS = (*APIS, "worker", "compact", "postmaster", "all of postgres", "everything")
KILLS = int(os.environ.get("SOAK_KILLS") or len(VICTIMS))
SEED = int(os.environ.get("SOAK_SEED") or 1)


class Plant:
    """Two APIs and a worker on one embedded PostgreSQL, which they must revive themselves."""

    def __init__(self, folder, stack):
        self._folder = folder
        self.receiver = stack.enter_context(Receiver())
        hosts = {"PALMGREN_WEBHOOK_HOSTS": self.receiver.host}
        url = stack.enter_context(url_of(folder / "palmgren-db"))
        self._starters = {
            APIS[0]: lambda: Server("--no-worker", "--data-dir", folder, **hosts),
            APIS[1]: lambda: Server(
                "--no-worker", "--database-url", url, PALMGREN_MAX_INLINE_FILL="0"
            ),
            "worker": lambda: Process("worker", "--data-dir", folder, **hosts),
        }
        self._stack = stack
        self._running = {}
        self.started = []
        self.urls = {}
        self.client = stack.enter_context(
            httpx.Client(headers=bearer(ADMIN_KEY), timeout=120, trust_env=False)
        )

    def restore(self):
        """Start whatever is dead, as a process supervisor would."""
        if APIS[0] not in self._running:
            self._start(APIS[0])
        self._wait_until_ready(APIS[0])
        for name in self._starters.keys() - self._running.keys():
            self._start(name)
        self._wait_until_ready(APIS[1])
        self._running["worker"].wait_for_output("worker ready")
        assert all(process.popen.poll() is None for process in self._running.values())

    def _start(self, name):
        self._running[name] = self._stack.enter_context(self._starters[name]())
        self.started.append(self._running[name])

    def _wait_until_ready(self, name):
        self.urls[name] = self._running[name].url
        wait_for(lambda: self.client.get(f"{self.urls[name]}/readyz").status_code == 200)

    def start_compact(self, structure):
        """Return once it has done the first of its days, so that a kill may fall among the rest."""
        self.compact = self._stack.enter_context(
            Process("compact", "--structure", structure, "--data-dir", self._folder)
        )
        trail = f"{self.urls[APIS[0]]}/v1/structures/{structure}/audit"
        wait_for(lambda: "compacted_below" in self.client.get(trail).text, pause=0.002)

    def finish_compact(self, structure):
        """Run it again if it was killed, or lost its database."""
        if self.compact.popen.wait(120):
            again = run("compact", "--structure", structure, "--data-dir", self._folder)
            assert again.returncode == 0, again.stdout + again.stderr

    def strike(self, victim):
        if victim in ("compact", "everything"):
            self.compact.popen.kill()
        database = []
        if victim not in (*self._running, "compact"):
            database = [postmaster(self._folder)]
            if victim != "postmaster":
                database += database[0].children()
        names = [name for name in self._running if victim in (name, "everything")]
        for name in names:
            self.urls.pop(name, None)
        kill(database)
        for name in names:
            self._running.pop(name).stop(signal.SIGKILL)
        wait_for(lambda: not alive(database))


class Senders:
    """Clients that send each request again until it is acknowledged."""

    def __init__(self, plant):
        self._plant = plant
        self.acknowledged = threading.Semaphore(0)
        self.given_up = threading.Event()
        self.failures = []
        self.lost_answers = []

    def play(self, script, seed, pause):
        chance = random.Random(seed)
        try:
            for request in script:
                time.sleep(chance.uniform(0, pause))
                self._deliver(request, chance)
                self.acknowledged.release()
        except BaseException:
            # Nobody must wait for the rest of this script.
            self.acknowledged.release(len(script))
            raise

    def _deliver(self, request, chance):
        retried = False
        while not (answer := self._attempt(request, chance.choice(APIS))):
            retried = True
            assert not self.given_up.wait(0.1)
        if request.outcomes:
            outcomes = Counter({one: answer[one] for one in ("created", "replaced", "unchanged")})
            if retried and outcomes != request.outcomes:
                assert outcomes == Counter(unchanged=request.outcomes.total()), "Half was stored."
                self.lost_answers.append(request)
            else:
                assert outcomes == request.outcomes

    def _attempt(self, request, api):
        if (url := self._plant.urls.get(api)) is None:
            return None
        try:
            response = self._plant.client.request(
                request.method, url + request.path, json=request.body
            )
        except (httpx.NetworkError, httpx.RemoteProtocolError):
            self.failures.append("connection lost")
            return None
        if response.status_code == 503:
            assert response.headers["Retry-After"]
            self.failures.append("503")
            return None
        return ok(response)


def work_through_a_kill(plant, workload, overloads, victim, chance):
    senders = Senders(plant)
    *gateways, engineer = workload.scripts
    with ThreadPoolExecutor(len(workload.scripts) + 1) as pool:
        try:
            # The kill falls while the receiver keeps a webhook waiting for its answer.
            wait_for(lambda: overloads.heard(plant.receiver))
            # Only a kill of `compact` itself waits for it. Other kills fall among the uploads.
            if victim != "compact":
                plant.start_compact(workload.key)
            playing = [pool.submit(senders.play, one, chance.random(), 0) for one in gateways]
            playing.append(pool.submit(senders.play, engineer, chance.random(), 0.3))
            playing.append(pool.submit(senders.play, overloads.script, chance.random(), 0.3))
            for _ in range(chance.randint(10, sum(map(len, gateways)) * 3 // 4)):
                assert senders.acknowledged.acquire(timeout=120)
            time.sleep(chance.uniform(0, 0.01))
            if victim == "compact":
                plant.start_compact(workload.key)
            plant.strike(victim)
            plant.receiver.answering.set()
            plant.restore()
            plant.finish_compact(workload.key)
            for script in playing:
                script.result(timeout=180)
        finally:
            senders.given_up.set()
            plant.receiver.answering.set()
    return Counter(senders.failures) + Counter({"stored, answer lost": len(senders.lost_answers)})


def test_every_acknowledged_upload_is_stored_once_and_its_damage_is_right(folder):
    chance = random.Random(SEED)
    rounds = range(0, KILLS, len(VICTIMS))
    victims = [one for _ in rounds for one in chance.sample(VICTIMS, len(VICTIMS))][:KILLS]
    workloads = [Workload(f"site{number}", chance) for number in range(KILLS)]
    overloaded = [Overloads(f"overloaded{number}") for number in range(KILLS)]
    troubles = Counter()
    with ExitStack() as stack:
        plant = Plant(folder, stack)
        plant.restore()
        for workload, overloads, victim in zip(workloads, overloaded, victims, strict=True):
            url = f"{plant.urls[APIS[0]]}/v1/structures"
            ok(plant.client.post(url, json=workload.definition), 201)
            plant.receiver.answering.clear()
            overloads.begin(plant.client, plant.urls[APIS[0]], plant.receiver)
            workload.prepare_for_compact(plant.client, plant.urls[APIS[0]])
            troubles += work_through_a_kill(plant, workload, overloads, victim, chance)

        client = plant.client
        client.base_url = plant.urls[APIS[0]]
        wait_for(lambda: metric(client, "palmgren_jobs") == 0, pause=0.2)
        for workload in workloads:
            workload.check(client)
        for overloads, victim in zip(overloaded, victims, strict=True):
            overloads.check(client, plant.receiver, victim in ("worker", "everything"))
        assert ok(client.get("/v1/jobs", params={"status": "succeeded"}))["items"]
        assert not ok(client.get("/v1/jobs", params={"status": "failed"}))["items"]
        verified = run("verify", "--data-dir", folder)
        assert verified.returncode == 0, verified.stdout + verified.stderr
        assert "Differences: 0." in verified.stdout
        entries = [entry for process in plant.started for entry in logged(process)]
        assert not [one for one in entries if one["message"].endswith(" failed")]

    requests = sum(len(script) for workload in workloads for script in workload.scripts)
    print(f"\nKills: {dict(Counter(victims))}\nRequests: {requests}; sent again: {dict(troubles)}")
    ids = [call.id for call in plant.receiver.calls]
    print(f"Webhooks: {len(set(ids))}; sent again: {len(ids) - len(set(ids))}")
    print(verified.stdout)
    assert troubles, "No kill was felt."
