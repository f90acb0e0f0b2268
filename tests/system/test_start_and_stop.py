"""`palmgren serve`, as a newcomer and a process supervisor meet it."""

import http.client
import json
import re
import shlex
import signal
import socket
from contextlib import closing

import httpx
import psutil
import psycopg
import pytest

from palmgren.store.embedded import visiting
from tests.processes import ADMIN_KEY, Server, run, wait_for
from tests.sites import Site, batch, bearer, ok, refused
from tests.system.watching import alive, children, family, logged, postmaster


def one_line(result):
    assert result.returncode != 0
    assert not result.stdout
    (line,) = result.stderr.splitlines()
    return line


def follow_the_curl_line(server):
    program, flag, header, url = shlex.split(server.wait_for_output(r"Try: +(.+)\n")[1])
    assert (program, flag) == ("curl", "-H")
    header = header.replace("$PALMGREN_ADMIN_KEY", ADMIN_KEY)
    return ok(httpx.get(url, headers=[tuple(header.split(": "))], timeout=120, trust_env=False))


def test_the_demo_and_a_users_data_outlast_ctrl_c_and_kill_9(folder):
    def start():
        return Server("--demo", "--data-dir", folder, PALMGREN_ADMIN_KEY="")

    with start() as first:
        secret = first.wait_for_output(r"Admin key: +(pg_\w+)")[1]
        assert re.search(r"\n  PostgreSQL: 18\.\d+ from \S", first.output)
        table = follow_the_curl_line(first)
        assert len(table["scenarios"]) == 4
        with first.client(secret) as client:
            site = Site(client)
            ok(site.cycles(batch(0, 1e-6)))
        first.wait_for_output("worker ready")
        processes = family(first)
        assert first.stop(signal.SIGINT) == 0
        assert not alive(processes)
        assert first.output.count(secret) == 1
        assert {entry["level"] for entry in logged(first)} == {"info"}

    with start() as second, second.client(secret) as site.client:
        ok(site.cycles(batch(1, 2e-6)))
        workers = wait_for(lambda: children(second, "worker"))
        processes = family(second)
        second.stop(signal.SIGKILL)
        wait_for(lambda: not alive(workers))
        assert "Admin key:  as before" in second.output
        assert secret not in second.output

    with start() as third, third.client(secret) as site.client:
        assert not alive(processes), "A start ends the PostgreSQL that a kill has left."
        assert site.daily() == pytest.approx([1e-6, 2e-6])
        assert follow_the_curl_line(third)["scenarios"] == table["scenarios"]
        assert len(ok(site.client.get("/v1/structures"))["items"]) == 6
        database = postmaster(folder)
        assert third.stop() == 0
        assert not alive([database])
    stored = [path for path in folder.rglob("*") if path.is_file()]
    assert not [path for path in stored if secret.encode() in path.read_bytes()]


def test_a_new_admin_key_in_the_environment_takes_the_place_of_the_old(new_database_url):
    arguments = ("--no-worker", "--database-url", new_database_url())
    with Server(*arguments) as server:
        assert follow_the_curl_line(server)["items"] == []
        assert ADMIN_KEY not in server.output
        assert "pg_" not in server.output
        assert "PostgreSQL:" not in server.output
    with Server(*arguments, PALMGREN_ADMIN_KEY="another-long-admin-key") as server:
        with server.client("another-long-admin-key") as client:
            assert [key["role"] for key in ok(client.get("/v1/keys"))["items"]] == ["admin"]
            refused(client.get("/v1/keys", headers=bearer(ADMIN_KEY)), 401)
        assert not family(server)


def test_a_taken_port_is_one_line_and_makes_no_data_folder(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = one_line(run("serve", "--port", port, "--data-dir", folder))
    assert f"port {port}: Address already in use" in line
    assert not folder.exists()


@pytest.mark.parametrize("command", [("serve", "--port", 0), ("worker",)], ids=lambda one: one[0])
def test_an_unreachable_database_is_one_line_without_its_password(command):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"postgresql://me:sesame@127.0.0.1:{closed.getsockname()[1]}/palmgren"
        line = one_line(run(*command, PALMGREN_DATABASE_URL=url))
    assert re.search("Cannot reach the database.*refused", line)
    assert "sesame" not in line


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("PALMGREN_MAX_BODY_BYTES", "lots", "PALMGREN_MAX_BODY_BYTES"),
        ("PALMGREN_WORKERS", "0", "PALMGREN_WORKERS"),
        ("PALMGREN_POSTGRES_BIN", "/no/such/folder", "PALMGREN_POSTGRES_BIN"),
        ("PALMGREN_ADMIN_KEY", "clé-de-la-grue-du-port", "PALMGREN_ADMIN_KEY"),
    ],
)
def test_a_bad_setting_is_one_line_and_makes_no_data_folder(folder, name, value, words):
    assert words in one_line(run("serve", "--port", 0, "--data-dir", folder, **{name: value}))
    assert not folder.exists()


@pytest.mark.parametrize("workers", [1, 2])
def test_a_shutdown_refuses_new_connections_and_lets_an_upload_finish(folder, workers):
    body = json.dumps({"batches": [batch(0, 3e-6)]}).encode()
    with Server("--no-worker", "--workers", workers, "--data-dir", folder) as server:
        with server.client() as client:
            site = Site(client)
        with visiting(folder) as url, psycopg.connect(url) as connection:
            allowed = connection.execute("SHOW max_connections").fetchone()[0]
        assert int(allowed) == 6 * 27 + 24 + 20 * workers
        address = (client.base_url.host, client.base_url.port)
        with closing(http.client.HTTPConnection(*address, timeout=120)) as upload:
            headers = {"Content-Length": len(body), "Expect": "100-continue"}
            upload.request("POST", f"{site.url}/cycles", headers=bearer(ADMIN_KEY) | headers)
            # The service asks for the body once it has begun the request.
            assert upload.sock.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 100"
            processes = [psutil.Process(server.popen.pid), *children(server, "serve")]
            server.popen.terminate()
            wait_for(lambda: not any(map(listens, processes)))
            upload.send(body)
            answer = upload.getresponse()
            assert (answer.status, json.load(answer)["created"]) == (200, 1)
        assert server.popen.wait(60) == 0
    assert "Checked 1 sensor-days. Differences: 0." in run("verify", "--data-dir", folder).stdout


def listens(process):
    try:
        return any(one.status == psutil.CONN_LISTEN for one in process.net_connections("tcp"))
    except psutil.NoSuchProcess:
        return False


def test_the_log_is_json_with_request_ids_and_without_secrets(new_database_url):
    url = new_database_url()
    with Server("--log-level", "debug", "--database-url", url) as server, server.client() as client:
        made = ok(client.post("/v1/keys", json={"name": "mast", "role": "viewer"}), 201)
        secret = made["secret"]
        ok(client.get("/v1/fleet", headers=bearer(secret) | {"X-Request-ID": "from-the-proxy"}))
        slip = client.get(f"/v1/structures/{secret}", params={"key": secret})
        refused(slip, 404)
        refused(client.get("/v1/fleet", headers=bearer(f"{secret}0")), 401)
        server.wait_for_output("worker ready")
        assert server.stop() == 0

        requests = {entry["request_id"]: entry for entry in logged(server, "request")}
        assert len(requests) == 4
        expected = {"method": "GET", "route": "/v1/fleet", "status": 200, "key_id": made["id"]}
        assert expected.items() <= requests["from-the-proxy"].items()
        assert requests[slip.headers["X-Request-ID"]]["status"] == 404
        assert not [word for word in (secret, ADMIN_KEY, url) if word in server.output]
        plain = [line for line in server.output.splitlines() if line and line[0] != "{"]
        assert all(re.match(r"Palmgren .* is running|  [\w ]+: ", line) for line in plain), plain
