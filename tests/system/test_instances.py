"""Several processes that share nothing but the database."""

import signal
from contextlib import ExitStack

import httpx
import pytest

from tests.processes import ADMIN_KEY, Process, Server, wait_for
from tests.sites import Site, batch, bearer, ok, refused
from tests.system.watching import alive, children, family, logged, metric, succeeded


def test_two_apis_and_two_workers_start_together_and_see_each_others_writes(new_database_url):
    where = ("--database-url", new_database_url(distributed=True))
    with ExitStack() as stack:
        servers = [stack.enter_context(Server("--no-worker", *where)) for _ in range(2)]
        workers = [stack.enter_context(Process("worker", *where)) for _ in range(2)]
        clients = [stack.enter_context(server.client()) for server in servers]
        wait_for(lambda: metric(clients[0], "palmgren_workers") == 2)
        assert len(ok(clients[1].get("/v1/keys"))["items"]) == 1

        site, expected = Site(clients[0]), []
        for step, (writer, reader) in enumerate([clients, clients[::-1]] * 2):
            site.client = writer
            ok(site.cycles(batch(step, 1e-6)))
            ok(site.patch("/zones/z", {"safety_factor": 2 + step}))
            made = ok(writer.post("/v1/keys", json={"name": "brief", "role": "viewer"}), 201)
            site.client = reader
            expected = [1e-6 * (2 + step) ** 3] * (step + 1)
            assert site.daily() == pytest.approx(expected)
            assert ok(reader.get("/v1/fleet"))["items"][0]["revision"] == site.revision
            ok(reader.get(site.url, headers=bearer(made["secret"])))
            ok(writer.delete(f"/v1/keys/{made['id']}"), 204)
            refused(reader.get(site.url, headers=bearer(made["secret"])), 401)

        job = ok(site.post("/scenarios/default/monte-carlo", {}), 202)
        assert succeeded(clients[0], job["id"]) == succeeded(clients[1], job["id"])
        for process in servers + workers:
            assert process.stop() == 0
            assert {entry["level"] for entry in logged(process)} == {"info"}, process.output


def test_api_processes_add_up_their_metrics_come_back_and_end_with_their_parent(
    new_database_url, tmp_path
):
    arguments = ("--workers", 2, "--database-url", new_database_url(distributed=True))
    with Server(*arguments, TMPDIR=str(tmp_path)) as server:
        # Without kept connections, any of the processes may take the next request.
        headers = bearer(ADMIN_KEY) | {"Connection": "close"}
        client = httpx.Client(base_url=server.url, headers=headers, timeout=120, trust_env=False)

        def answered():
            return [one for one in logged(server, "request") if one["route"] == "/v1/fleet"]

        def ask_each_process():
            processes = wait_for(lambda: len(found := children(server, "serve")) == 2 and found)
            pids = {process.pid for process in processes}
            sent = 0

            def all_have_answered():
                nonlocal sent
                ok(client.get("/v1/fleet"))
                sent += 1
                return pids <= {entry["process"] for entry in answered()}

            wait_for(all_have_answered, pause=0.01)
            return processes, sent

        (victim, _), before = ask_each_process()
        # A request is counted, then logged, just after its answer.
        wait_for(lambda: len(answered()) == before)
        (worker,) = wait_for(lambda: children(server, "worker"))
        victim.kill()
        worker.kill()
        wait_for(lambda: not alive([victim, worker]))
        _, after = ask_each_process()
        wait_for(lambda: len(answered()) == before + after)
        for _ in range(6):
            assert metric(client, "palmgren_requests_total", route="/v1/fleet") == before + after

        site = Site(client)
        ok(site.cycles(batch(0)))
        succeeded(client, ok(site.post("/scenarios/default/monte-carlo", {}), 202)["id"])
        processes = family(server)
        assert len(processes) == 3
        server.stop(signal.SIGKILL)
        wait_for(lambda: not alive(processes))
