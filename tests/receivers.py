"""A real receiver of webhooks and a real mail server, each on a free port of loopback."""

import asyncio
import email
import email.policy
import json
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.smtp import SMTP
from standardwebhooks import Webhook


@dataclass(frozen=True)
class Call:
    path: str
    headers: dict
    body: bytes
    at: float = field(default_factory=time.perf_counter)

    @property
    def id(self):
        return self.headers["webhook-id"]

    @property
    def event(self):
        return json.loads(self.body)

    def verified(self, secret):
        return Webhook(secret).verify(self.body, self.headers)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        receiver = self.server
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        receiver.calls.append(Call(self.path, headers, body))
        receiver.answering.wait()
        # The sender may have gone meanwhile.
        with suppress(OSError):
            self.send_response(receiver.statuses.pop(0) if receiver.statuses else 204)
            self.send_header("location", receiver.location)
            self.end_headers()

    do_GET = do_CONNECT = do_POST  # noqa: N815

    def log_message(self, *_):
        pass


class Receiver(ThreadingHTTPServer):
    """Answers with `statuses` and then with 204, but only while `answering` is set."""

    request_queue_size = 512

    def __init__(self, *statuses, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.host}/hook"
        self.calls, self.statuses, self.location = [], list(statuses), "/"
        self.answering = threading.Event()
        self.answering.set()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()


class MailServer:
    """Answers with `refusals` first. `tls` is for a connection's start, `options` for aiosmtpd."""

    def __init__(self, *refusals, tls=None, **options):
        self.envelopes, self._refusals = [], list(refusals)
        self._loop = loop = asyncio.new_event_loop()
        self._server = loop.run_until_complete(
            loop.create_server(
                lambda: SMTP(self, hostname="localhost", loop=loop, **options),
                "127.0.0.1",
                0,
                ssl=tls,
            )
        )
        self.host = f"127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        self._thread = threading.Thread(target=loop.run_forever)

    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        if self._refusals:
            return self._refusals.pop(0)
        self.envelopes.append(envelope)
        return "250 OK"

    @property
    def mails(self):
        policy = email.policy.default
        return [email.message_from_bytes(one.content, policy=policy) for one in self.envelopes]

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._server.close()
        for task in asyncio.all_tasks(self._loop):
            task.cancel()
        self._loop.run_until_complete(asyncio.sleep(0))
        self._loop.close()
