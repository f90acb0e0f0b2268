"""HTTP on the wire: offers of HTTP/2, large headers, stalled requests and early refusals."""

import json
import shutil
import socket
import subprocess
from contextlib import contextmanager
from http.client import parse_headers

import pytest

from palmgren.api.examples.errors import ERROR_EXAMPLES
from palmgren.monitoring.common.access import OPERATOR
from tests.api.live import listening
from tests.sites import batch, ok

OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
PROBE = b"GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n"
JAVA = """
import java.net.URI;
import java.net.http.*;

class Upload {
    public static void main(String[] given) throws Exception {
        var request = HttpRequest.newBuilder(URI.create(given[0]))
            .header("Authorization", given[1])
            .POST(HttpRequest.BodyPublishers.ofString(given[2])).build();
        var client = HttpClient.newHttpClient();
        for (int i = 0; i < 2; i++)
            System.out.println(client.send(request, HttpResponse.BodyHandlers.ofString()).body());
    }
}
"""


@pytest.fixture(scope="module")
def port(service):
    with listening(service) as port:
        yield port


@pytest.fixture(scope="module")
def impatient_port(service):
    with listening(service, max_stall_seconds=0.5) as port:
        yield port


class Wire:
    def __init__(self, connection, incoming):
        self.send, self.rest = connection.sendall, incoming.read
        self._incoming = incoming

    def answer(self, *, head=False):
        """The next response's status and JSON."""
        status = int(self._incoming.readline().split()[1])
        size = int(parse_headers(self._incoming).get("content-length", 0))
        return status, json.loads(self._incoming.read(size)) if size and not head else None


@contextmanager
def connected(port):
    with socket.create_connection(("127.0.0.1", port), 60) as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with connection.makefile("rb") as incoming:
            yield Wire(connection, incoming)


def upload_head(site, key, more):
    return (
        f"POST {site.url}/cycles HTTP/1.1\r\nHost: a\r\n"
        f"Authorization: {key['Authorization']}\r\n{more}\r\n"
    ).encode()


def body(when=0):
    return json.dumps({"batches": [batch(when)]}).encode()


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("step", [1, 10_000])
def test_an_offer_of_http2_keeps_its_body_and_its_connection(port, site, admin, chunked, step):
    sent = b""
    for data in (body(0), body(1)):
        if chunked:
            sent += upload_head(site, admin, f"{OFFER}Transfer-Encoding: chunked\r\n")
            sent += b"%x\r\n%s\r\n0\r\n\r\n" % (len(data), data)
        else:
            sent += upload_head(site, admin, f"{OFFER}Content-Length: {len(data)}\r\n") + data
    sent += PROBE
    with connected(port) as wire:
        for start in range(0, len(sent), step):
            wire.send(sent[start : start + step])
        assert [wire.answer()[0] for _ in range(3)] == [200] * 3
    assert site.daily() == pytest.approx([1e-6, 1e-6])


def test_an_offer_of_http2_may_wait_for_leave_to_send(port, site, admin):
    more = f"{OFFER}Expect: 100-continue\r\nContent-Length: {len(body())}\r\n"
    with connected(port) as wire:
        wire.send(upload_head(site, admin, more))
        assert wire.answer()[0] == 100
        wire.send(body())
        assert wire.answer()[1]["created"] == 1


def test_curl_s_offer_of_http2_keeps_the_seed(port, site, admin, api):
    if not shutil.which("curl") or "HTTP2" not in output_of("curl", "--version"):
        pytest.skip("curl with HTTP/2 is not installed")
    ok(site.cycles(batch(0)))
    url = f"http://127.0.0.1:{port}{site.url}/scenarios/default/monte-carlo"
    options = ("--noproxy", "*", "--http2", "-H", f"Authorization: {admin['Authorization']}")
    assert '"seed":77' in output_of("curl", *options, "--data", '{"seed":77}', url)


@pytest.mark.skipif(not shutil.which("javac"), reason="Java is not installed")
def test_java_s_default_client_uploads(port, site, admin, tmp_path):
    (source := tmp_path / "Upload.java").write_text(JAVA)
    url = f"http://127.0.0.1:{port}{site.url}/cycles"
    lines = output_of(
        "java", "-XX:TieredStopAtLevel=1", source, url, admin["Authorization"], body()
    )
    first, again = map(json.loads, lines.splitlines())
    assert (first["created"], again["unchanged"]) == (1, 1)


@pytest.mark.parametrize(
    "sent",
    [
        b"GET /healthz HTTP/1.1\r\nCookie: " + b"a" * 70_000 + b"\r\n\r\n",
        b"GET /healthz HTTP/1.1\r\nCookie: " + b"a" * 5_000_000,
        b"GET /healthz HTTP/1.1\r\n" + b"a: b\r\n" * 20_000,
        b"GET /healthz?" + b"a" * 70_000,
        b"GET /healthz HTTP/1.1\r\n" + OFFER.encode() + b"a: b\r\n" * 20_000 + b"\r\n",
    ],
    ids=["whole", "endless", "many", "url", "with an offer"],
)
def test_large_headers_are_refused(port, sent):
    with connected(port) as wire:
        wire.send(sent)
        status, problem = wire.answer()
        assert (status, wire.rest()) == (431, b"")
        assert "65,536 bytes" in problem["detail"]
        assert problem == ERROR_EXAMPLES[431]


def test_endless_trailers_are_refused(port, site, admin):
    with connected(port) as wire:
        wire.send(upload_head(site, admin, "Transfer-Encoding: chunked\r\n"))
        wire.send(b"1\r\n{\r\n0\r\n" + b"a: b\r\n" * 100_000)
        assert wire.answer()[0] == 431


def test_the_limit_on_headers_holds_for_each_request_alone(port):
    with connected(port) as wire:
        for _ in range(3):
            wire.send(b"GET /healthz HTTP/1.1\r\nCookie: " + b"a" * 60_000 + b"\r\n\r\n")
            assert wire.answer()[0] == 200


@pytest.mark.parametrize(
    "sent",
    [b"hello\r\n\r\n", b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", b"CONNECT / HTTP/1.1\r\n\r\n"],
    ids=["text", "HTTP/2 unasked", "connect"],
)
def test_what_is_not_our_protocol_gets_a_problem_document(port, sent):
    with connected(port) as wire:
        wire.send(sent)
        status, problem = wire.answer()
        assert (status, problem["code"], wire.rest()) == (400, "broken_http", b"")


def test_a_refusal_never_takes_the_place_of_an_earlier_answer(port):
    with connected(port) as wire:
        wire.send(PROBE + b"hello\r\n\r\n")
        assert (wire.answer()[0], wire.rest()) == (200, b"")


def test_a_stalled_request_is_ended(impatient_port, site, admin):
    head = upload_head(site, admin, "Content-Length: 500\r\n")
    keyless = upload_head(site, {"Authorization": "none"}, "Content-Length: 500\r\n")
    with (
        connected(impatient_port) as silent,
        connected(impatient_port) as in_headers,
        connected(impatient_port) as in_body,
        connected(impatient_port) as refused,
    ):
        in_headers.send(head[:-4])
        in_body.send(head + body())
        refused.send(keyless + body())
        for wire, word in ((in_headers, "headers"), (in_body, "body")):
            status, problem = wire.answer()
            assert (status, word in problem["detail"], wire.rest()) == (408, True, b"")
        assert problem | {"detail": problem["detail"].replace("0.5", "60")} == ERROR_EXAMPLES[408]
        assert (refused.answer()[0], refused.rest(), silent.rest()) == (401, b"", b"")
    assert site.revision == 0


def test_a_wait_for_the_service_is_no_stall(impatient_port, service, site, admin):
    with connected(impatient_port) as wire:
        with service.writing(OPERATOR, site.key):
            wire.send(upload_head(site, admin, f"Content-Length: {len(body())}\r\n") + body())
            with connected(impatient_port) as later:
                assert later.rest() == b""
        assert wire.answer()[0] == 200


def test_a_client_that_closes_after_one_request_hears_an_early_refusal(port, site):
    more = "Connection: close\r\nContent-Length: 20000000\r\n"
    with connected(port) as wire:
        wire.send(upload_head(site, {"Authorization": "none"}, more) + b" " * 20_000_000)
        assert (wire.answer()[0], wire.rest()) == (401, b"")


def test_head_sends_no_body(port):
    with connected(port) as wire:
        wire.send(PROBE.replace(b"GET", b"HEAD") + b"GET /healthz HTTP/1.0\r\n\r\n")
        assert (wire.answer(head=True)[0], wire.answer()[0], wire.rest()) == (200, 200, b"")
