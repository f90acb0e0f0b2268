"""A path prefix and redirects, alone and behind the nginx block of the docs."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import click
import httpx
import pytest
from fastapi.testclient import TestClient

from palmgren.api.app import create_app
from palmgren.cli.http_server import read_public_url
from palmgren.monitoring.common.public_url import PublicUrl
from tests.api.live import listening
from tests.processes import wait_for
from tests.sites import Site, batch, bearer, ok, refused

PUBLIC = "https://example.org/apps/palmgren/"
PREFIX = "/apps/palmgren"
NGINX = shutil.which("nginx", path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


def check_everything_under_the_prefix(client):
    """`client` has the service's root as its base, with or without the prefix."""
    site = Site(client)
    ok(site.cycles(batch(0)))
    job = site.post("/scenarios/default/monte-carlo")
    assert job.headers["location"] == f"{PREFIX}/v1/jobs/{job.json()['id']}"
    assert ok(client.get("/openapi.json"))["servers"] == [{"url": PREFIX}]
    for page in ("/", "/docs"):
        links = re.findall(r'(?:src|href)="([^#"]+)"', client.get(page).text)
        assert {client.head(link).status_code for link in links} == {200}
    moved = client.get("/v1/structures/?limit=1", follow_redirects=False)
    assert moved.headers["location"] == f"{PREFIX}/v1/structures?limit=1"
    assert client.put(site.url).headers["allow"] == "GET, HEAD, PATCH, DELETE"
    known = {"If-Match": site.get().headers["etag"]}
    ok(client.patch(site.url, json={"name": "New"}, headers=known))
    refused(client.patch(site.url, json={"name": "Newer"}, headers=known), 412)


@pytest.mark.parametrize("base", ["", PREFIX], ids=["removed", "passed on"])
def test_everything_works_under_a_prefix(service, admin, monkeypatch, base):
    monkeypatch.setenv("PALMGREN_PUBLIC_URL", PUBLIC)
    with TestClient(create_app(service), f"http://inner{base}", headers=admin) as client:
        check_everything_under_the_prefix(client)
        bare = client.get(f"http://inner{PREFIX}", follow_redirects=False)
        assert bare.headers["location"] == f"{PREFIX}/"


def test_a_redirect_names_no_scheme_or_host(api, site):
    moved = api.post(f"{site.url}/cycles/?dry_run=true", follow_redirects=False)
    assert (moved.status_code, moved.headers["location"]) == (
        307,
        f"{site.url}/cycles?dry_run=true",
    )
    refused(api.get("/v1/nothing/", follow_redirects=False), 404)


def test_links_begin_with_the_public_url():
    assert PublicUrl(public_url=PUBLIC).link("/#/new") == f"{PUBLIC}#/new"
    assert PublicUrl().link("/") is None


@pytest.mark.parametrize(
    "url",
    ["example.org", "/palmgren", "https://a/b?c", "https://u:p@a", "https://a/..", "http://a/v1"],
)
def test_a_bad_public_url_is_named(monkeypatch, url):
    monkeypatch.setenv("PALMGREN_PUBLIC_URL", url)
    with pytest.raises(click.ClickException, match="PALMGREN_PUBLIC_URL: "):
        read_public_url()


@contextmanager
def nginx(folder, upstream, location):
    """The port of an nginx with the documented block, without its TLS."""
    manual = (Path(__file__).parents[2] / "docs/proxy.md").read_text()
    block = re.search(r"```nginx\n(.*?)```", manual, re.DOTALL)[1]
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    block = re.sub(r"listen .*;", f"listen 127.0.0.1:{port};", re.sub(r"ssl_cert.*", "", block))
    block = block.replace(":8000", f":{upstream}").replace("location /", f"location {location}")
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}"
        f"http {{ access_log off; {folders} {block} }}"
    )
    with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf"]) as process:
        try:
            wait_for(lambda: (folder / "pid").exists() or process.poll() is not None)
            yield port
        finally:
            process.terminate()


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
def test_the_documented_nginx_block_passes_everything_on(service, admin, monkeypatch, tmp_path):
    monkeypatch.setenv("PALMGREN_PUBLIC_URL", PUBLIC)
    with (
        listening(service, max_body_bytes=1 << 20) as upstream,
        nginx(tmp_path, upstream, PREFIX) as port,
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}{PREFIX}", headers=admin, timeout=60, trust_env=False
        ) as client,
    ):
        check_everything_under_the_prefix(client)
        site, large = Site(client), b" " * (20 << 20)
        refused(site.file("cycles", large), 413)
        refused(client.post(f"{site.url}/cycles", content=large, headers=bearer("wrong")), 401)
        refused(client.post("/v1/structures/absent/cycles", content=large), 404)
