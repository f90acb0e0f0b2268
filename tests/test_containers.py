"""What must hold of the container files, as far as it can be seen without a Docker engine."""

import json
import subprocess
import sys
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import yaml
from sqlalchemy import make_url

ROOT = Path(__file__).parents[1]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
API, WORKER, POSTGRES = (COMPOSE["services"][name] for name in ("api", "worker", "postgres"))
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
FINAL_STAGE = DOCKERFILE.rpartition("\nFROM ")[2]


def instructions(name, text=FINAL_STAGE):
    lines = text.splitlines()
    return [line.removeprefix(f"{name} ") for line in lines if line.startswith(f"{name} ")]


def test_the_service_does_not_run_as_root():
    assert int(instructions("USER")[-1].partition(":")[0]) > 0
    assert "user" not in API | WORKER


def test_the_build_gets_what_the_wheel_needs_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    paths = [
        "pyproject.toml",
        project["project"]["readme"],
        *wheel["packages"],
        *wheel["force-include"],
    ]
    needed = {Path(path).parts[0] for path in paths}
    copies = [each.split() for each in instructions("COPY", DOCKERFILE) if "--from" not in each]
    assert {source for *sources, _ in copies for source in sources} == needed
    rules = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if line[:1] != "#"]
    assert rules[0] == "*"
    assert {rule[1:] for rule in rules if rule.startswith("!")} == needed


@pytest.mark.parametrize(("status", "exit_status"), [(200, 0), (503, 1)])
def test_the_health_check_follows_readyz(status, exit_status):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(status)
            self.end_headers()

    _, *arguments = json.loads(instructions("HEALTHCHECK")[0].partition("CMD")[2])
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        environment = {"PALMGREN_PORT": str(server.server_port)}
        check = subprocess.run([sys.executable, *arguments], env=environment)
    assert (asked, check.returncode) == (["/readyz"], exit_status)


def test_no_secret_has_a_default_and_the_password_stays_out_of_the_url():
    database = POSTGRES["environment"]
    assert database["POSTGRES_PASSWORD"].startswith("${POSTGRES_PASSWORD:?")
    assert API["environment"]["PALMGREN_ADMIN_KEY"] == "${PALMGREN_ADMIN_KEY:-}"
    for settings in (API["environment"], WORKER["environment"]):
        url = make_url(settings["PALMGREN_DATABASE_URL"])
        assert (url.host, url.password) == ("postgres", None)
        assert (url.username, url.database) == (database["POSTGRES_USER"], database["POSTGRES_DB"])
        assert settings["PGPASSWORD"] == database["POSTGRES_PASSWORD"]


def test_the_database_is_kept_private_and_awaited():
    assert int(POSTGRES["image"].removeprefix("postgres:")) >= 18
    assert POSTGRES["volumes"] == [f"{name}:/var/lib/postgresql" for name in COMPOSE["volumes"]]
    assert "ports" not in POSTGRES
    assert "pg_isready" in POSTGRES["healthcheck"]["test"]
    assert API["depends_on"]["postgres"] == {"condition": "service_healthy"}


def test_jobs_run_in_the_worker_which_has_no_api_to_check():
    assert "--no-worker" in API["command"]
    assert WORKER["command"] == ["palmgren", "worker"]
    assert WORKER["healthcheck"] == {"disable": True}
