"""What an operator can see of running processes: their family, their log and their metrics."""

import json
from contextlib import suppress

import psutil
from prometheus_client.parser import text_string_to_metric_families

from tests.processes import wait_for
from tests.sites import ok


def family(process):
    """Every process that descends from a `Process`."""
    return psutil.Process(process.popen.pid).children(recursive=True)


def children(process, command):
    """Those of a `Server` that run `palmgren COMMAND`."""
    found = []
    for child in psutil.Process(process.popen.pid).children():
        with suppress(psutil.Error):
            if child.cmdline()[3:5] == ["palmgren", command]:
                found.append(child)
    return found


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def postmaster(folder):
    """The embedded PostgreSQL of a data folder."""
    process = psutil.Process(int((folder / "palmgren-db/postmaster.pid").read_text().split()[0]))
    assert process.name() == "postgres"
    return process


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def logged(process, message=None):
    """The whole entries of its log, so far."""
    lines = process.output.split("\n")[:-1]
    entries = [json.loads(line) for line in lines if line.startswith("{")]
    return [entry for entry in entries if message in (None, entry["message"])]


def metric(client, name, **labels):
    """The sum of the samples with those labels."""
    response = client.get("/metrics")
    assert response.status_code == 200, response.text
    return sum(
        sample.value
        for group in text_string_to_metric_families(response.text)
        for sample in group.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def job_when(client, job_id, condition):
    def reached():
        job = ok(client.get(f"/v1/jobs/{job_id}"))
        if condition(job):
            return job
        assert job["status"] in ("queued", "running"), job
        return None

    return wait_for(reached)


def succeeded(client, job_id):
    return job_when(client, job_id, lambda job: job["status"] == "succeeded")


def under_way(client, job_id):
    return job_when(client, job_id, lambda job: job["status"] == "running" and job["progress"])
