"""Subscriptions, and what real receivers on loopback get from them."""

import logging
import shutil
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest
from aiosmtpd.smtp import AuthResult
from click import ClickException
from fastapi.testclient import TestClient
from standardwebhooks import WebhookVerificationError

from palmgren.api.app import create_app
from palmgren.cli.database import opened, read_settings
from palmgren.monitoring import keys
from palmgren.monitoring.alerts import attempts
from palmgren.monitoring.alerts.channels import Channels
from palmgren.monitoring.common.limits import Limits
from palmgren.monitoring.jobs import worker
from palmgren.monitoring.service import Service
from palmgren.store import deliveries
from palmgren.store.backup import restore_backup, write_backup
from palmgren.store.database import Database
from tests.processes import wait_for
from tests.receivers import MailServer, Receiver
from tests.sites import Site, batch, bearer, days_ago, ok, refused, sensor, zone
from tests.system.watching import metric, succeeded
from tests.workers import judge, send, sql, working

ALL, HOOK = "/v1/subscriptions", "/v1/subscriptions/hook"


class Office:
    """An admin's client with the operator's settings, and the steps of a worker with the same."""

    def __init__(self, service, admin, **settings):
        self.service, self.channels = service, Channels(**settings)
        self.api = TestClient(create_app(service, channels=self.channels), headers=admin)

    def subscribe(self, key="hook", headers=None, **fields):
        return ok(self.api.post(ALL, json={"key": key, **fields}, headers=headers), 201)

    def site(self, **fields):
        zones = [zone(alert_range_mpa=100)]
        site = Site(self.api, in_service_since=days_ago(9), zones=zones, **fields)
        ok(site.cycles(batch(days_ago(1))))
        return site

    def admin(self, *sites, **fields):
        body = {"name": "other", "role": "admin", "structures": [one.key for one in sites] or None}
        key = ok(self.api.post("/v1/keys", json=body | fields), 201)
        return key["id"], bearer(key["secret"])

    def work(self):
        judge(self.service)
        send(self.service, self.channels)

    def log(self, key="hook"):
        """Oldest first."""
        return ok(self.api.get(f"{ALL}/{key}/deliveries"))["items"][::-1]

    def try_out(self, key="hook"):
        """The first attempt at a sample."""
        queued = ok(self.api.post(f"{ALL}/{key}/test"), 202)
        self.work()
        return next(one for one in self.log(key) if one["id"] == queued["id"])


def overload(site, ago=2):
    ok(site.cycles(batch(days_ago(ago), ranges=[120], counts=[1])))


def told(receiver):
    return [(call.event["type"], call.event["data"]["structure"]) for call in receiver.calls]


@pytest.fixture(autouse=True)
def _no_subscription_is_left(service):
    yield
    for table in ("subscriptions", "structure_directory", "structures", "procrastinate_jobs"):
        sql(service, f"DELETE FROM {table}")


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
def office(service, admin, receiver):
    return Office(service, admin, webhook_hosts=receiver.host)


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    """The file of a self-signed certificate for loopback, and a server's context with it."""
    if not shutil.which("openssl"):
        pytest.skip("Making a certificate needs openssl.")
    path, key = (tmp_path_factory.mktemp("tls") / name for name in ("certificate", "key"))
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-out", path, "-keyout", key]
    subprocess.run(["openssl", *options.split(), *names], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(path, key)
    return str(path), context


def test_a_signed_webhook_tells_once_of_an_opening_and_once_of_its_end(office, receiver, caplog):
    caplog.set_level(logging.DEBUG, "palmgren")
    past, site = office.site(), office.site(name="Brücke")
    overload(past)
    office.work()
    secret = office.subscribe(url=f"{receiver.url}/T0KEN?a=T0KEN")["secret"]
    overload(site)
    office.work()
    (call,) = receiver.calls
    (alert,) = ok(office.api.get(f"/v1/alerts?structure={site.key}"))["items"]
    event = {"type": "alert.opened", "timestamp": alert["opened_at"], "data": alert}
    assert (call.verified(secret), call.path) == (event, "/hook/T0KEN?a=T0KEN")
    with pytest.raises(WebhookVerificationError):
        call.verified("whsec_" + "A" * 44)

    ok(site.cycles(batch(days_ago(3))))
    ok(office.api.post(f"/v1/alerts/{alert['id']}/acknowledge"))
    office.work()
    ok(site.delete(f"/sensors/s/days/{days_ago(2)}"), 204)
    office.work()
    assert office.try_out()["outcome"] == "succeeded"
    assert [call.verified(secret)["type"] for call in receiver.calls] == [
        "alert.opened",
        "alert.resolved",
        "test",
    ]
    assert [(one["message_id"], one["status_code"]) for one in office.log()] == [
        (call.id, 204) for call in receiver.calls
    ]

    ok(office.api.patch(HOOK, json={"url": f"{receiver.url}/T0KEN2"}))
    shown = "".join(office.api.get(path).text for path in (ALL, HOOK, f"{HOOK}/deliveries"))
    ok(office.api.delete(HOOK), 204)
    trail = ok(office.api.get("/v1/audit?limit=3"))["items"]
    assert [one["action"] for one in trail[:2]] == ["delete", "update"]
    kept = office.api.get("/v1/audit").text + str([vars(one) for one in caplog.records])
    assert "delivery ended" in kept
    assert secret[6:] not in shown + kept
    assert "T0KEN" not in kept


def test_a_message_is_retried_with_growing_waits_for_a_day_under_one_id(service, office, receiver):
    secret = office.subscribe(url=receiver.url)["secret"]
    receiver.statuses += [500] * 99
    overload(office.site())
    waits = []
    office.work()
    assert ok(office.api.get(HOOK))["state"] == "failing"
    while (log := office.log())[-1]["outcome"] == "pending":
        ended, due = (datetime.fromisoformat(one["at"]) for one in log[-2:])
        waits.append(due - ended)
        sql(
            service,
            "UPDATE deliveries SET at = timezone('UTC', timezone('UTC', at) - %s), "
            "queued_at = timezone('UTC', timezone('UTC', queued_at) - %s)",
            *[waits[-1]] * 2,
        )
        office.work()
    assert waits[0] == timedelta(seconds=5)
    assert all(before <= after for before, after in pairwise(waits))
    assert timedelta(hours=24) <= sum(waits, timedelta()) <= timedelta(hours=28)
    assert [one["attempt"] for one in log] == list(range(1, len(receiver.calls) + 1))
    assert log[-1]["error"] == "The receiver answered 500. This was the last attempt."
    assert len({(call.id, str(call.verified(secret))) for call in receiver.calls}) == 1


def test_a_resolution_never_overtakes_its_opening_and_other_alerts_go_on(service, office, receiver):
    office.subscribe(url=receiver.url)
    first, second = office.site(), office.site()
    receiver.statuses += [503, 503]
    overload(first)
    office.work()
    ok(first.delete(f"/sensors/s/days/{days_ago(2)}"), 204)
    office.work()
    overload(second)
    office.work()
    assert told(receiver) == [("alert.opened", one.key) for one in (first, first, second)]
    sql(service, "UPDATE deliveries SET at = now() WHERE outcome = 'pending'")
    office.work()
    assert told(receiver)[3:] == [("alert.opened", first.key), ("alert.resolved", first.key)]


def test_real_workers_send_once_and_a_slow_receiver_holds_up_nothing(
    service, admin, receiver, monkeypatch
):
    monkeypatch.setattr(worker, "_BEAT_SECONDS", 0.1)
    monkeypatch.setattr(attempts, "TIMEOUT_SECONDS", 200)
    with Receiver() as slow:
        office = Office(service, admin, webhook_hosts=f"{slow.host},{receiver.host}")
        slow.answering.clear()
        for number in range(40):
            office.subscribe(f"slow{number}", url=slow.url)
        office.subscribe(url=receiver.url)
        first, second = office.site(), office.site()
        with (
            working(service, office.channels),
            working(service, office.channels),
            ExitStack() as stack,
        ):
            stack.callback(slow.answering.set)
            overload(first)
            wait_for(lambda: len(slow.calls) == 40)
            overload(second)
            wait_for(lambda: len(receiver.calls) == 2)
            succeeded(
                office.api,
                ok(first.post("/scenarios/default/monte-carlo", {"copies": 100}), 202)["id"],
            )
            assert len(slow.calls) == 40
        with working(service, office.channels):
            wait_for(
                lambda: not sql(service, "SELECT id FROM deliveries WHERE outcome = 'pending'")
            )
    assert told(receiver) == [("alert.opened", first.key), ("alert.opened", second.key)]
    assert len(slow.calls) == len({call.id for call in slow.calls}) == 80


def test_a_worker_that_stops_keeps_its_heartbeat_until_the_receiver_has_answered(
    service, office, receiver, monkeypatch
):
    monkeypatch.setattr(worker, "_BEAT_SECONDS", 0.1)
    monkeypatch.setattr(attempts, "TIMEOUT_SECONDS", 200)
    office.subscribe(url=receiver.url)
    ok(office.api.post(f"{HOOK}/test"), 202)
    receiver.answering.clear()

    def beats():
        return sql(service, "SELECT last_heartbeat FROM procrastinate_workers")

    with ThreadPoolExecutor(1) as pool, ExitStack() as running:
        running.enter_context(working(service, office.channels))
        try:
            wait_for(lambda: receiver.calls and len(beats()) == len(worker.QUEUES))
            pool.submit(running.pop_all().close)
            last = wait_for(lambda: len(found := beats()) == 1 and found)
            wait_for(lambda: beats() > last, seconds=30)
        finally:
            receiver.answering.set()
    assert [one["outcome"] for one in office.log()] == ["succeeded"]


def test_a_silent_or_absent_receiver_is_a_failure_that_names_its_cause(
    office, receiver, monkeypatch
):
    office.subscribe(url=receiver.url)
    with monkeypatch.context() as patch:
        patch.setattr(attempts, "TIMEOUT_SECONDS", 0.2)
        receiver.answering.clear()
        assert office.try_out()["error"] == "No answer came within 0.2 s."
    receiver.shutdown()
    receiver.socket.shutdown(2)
    assert office.try_out()["error"] == "The connection failed: Connection refused."


def test_a_url_must_name_a_listed_host_plainly(office, receiver):
    with Receiver() as unlisted:
        ours, port = receiver.host, receiver.server_port
        office.subscribe(url=f"HTTP://{ours}?a=@{unlisted.host}")
        for url in (
            unlisted.url,
            f"http://{ours}@{unlisted.host}/",
            f"http://{ours}\\@{unlisted.host}/",
            f"http://{ours}#@{unlisted.host}/",
            f"http://user:password@{ours}/",
            f"http://localhost:{port}/",
            f"http://127.0.0.1.:{port}/",
            f"http://127.1:{port}/",
            f"http://127.0.0.%31:{port}/",
            f"http://127。0。0。1:{port}/",
            f"http://{ours}/\r\nHost: {unlisted.host}",
            f"http://{ours}/\n",
            f"http://{ours}0000/",
            f"ftp://{ours}/",
            f"//{ours}/",
            "",
        ):
            refused(office.api.post(ALL, json={"key": "bad", "url": url}), 422, "url: ")
            refused(office.api.patch(HOOK, json={"url": url}), 422, "url: ")
        office.try_out()
        assert (len(receiver.calls), unlisted.calls) == (1, [])


@pytest.mark.parametrize(
    ("hosts", "url", "allowed"),
    [
        ("", "http://localhost/", False),
        ("LocalHost", "https://LOCALHOST:8443/", True),
        ("localhost", "http://localhost./", False),
        ("localhost", "http://a.localhost/", False),
        ("localhost", "http://localhost:0/", False),
        ("localhost:443", "https://localhost/", True),
        ("localhost:443", "http://localhost/", False),
        ("localhost:443", "http://localhost:443/", True),
        ("localhost:80", "HTTPS://localhost/", False),
        ("localhost:80", "http://localhost:8080/", False),
        ("localhost:80, [::1]:81", "http://[::1]:81/", True),
    ],
)
def test_hosts_match_whole_and_ports_as_they_would_be_dialled(hosts, url, allowed):
    """Only the text is judged: nothing is sent."""
    assert (Channels(webhook_hosts=hosts).obstacle(url) is None) == allowed


def test_no_proxy_redirect_or_earlier_list_leads_to_an_unlisted_host(
    service, admin, office, receiver, monkeypatch
):
    office.subscribe(url=receiver.url)
    with Receiver() as unlisted:
        for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
            for spelling in (name, name.upper()):
                monkeypatch.setenv(
                    spelling, "" if name == "no_proxy" else f"http://{unlisted.host}"
                )
        assert office.try_out()["outcome"] == "succeeded"
        receiver.statuses, receiver.location = [307], unlisted.url
        assert "No redirect" in office.try_out()["error"]
        assert "PALMGREN_WEBHOOK_HOSTS" in Office(service, admin).try_out()["error"]
        assert (len(receiver.calls), unlisted.calls) == (2, [])


def test_https_needs_a_trusted_certificate(service, admin, certificate, monkeypatch):
    with Receiver(tls=certificate[1]) as receiver:
        office = Office(service, admin, webhook_hosts=receiver.host)
        office.subscribe(url=receiver.url)
        assert "certificate verify failed" in office.try_out()["error"]
        monkeypatch.setenv("SSL_CERT_FILE", certificate[0])
        assert (office.try_out()["outcome"], len(receiver.calls)) == ("succeeded", 1)


def test_a_subscription_hears_only_of_its_structures_its_severity_and_its_owner_s(office, receiver):
    ours, theirs = office.site(), office.site()
    _, scoped = office.admin(ours)
    body = {"key": "x", "url": receiver.url, "structures": [theirs.key]}
    refused(office.api.post(ALL, json=body, headers=scoped), 422, "no structure")
    office.subscribe("scoped", scoped, url=receiver.url)
    office.subscribe("chosen", url=receiver.url, structures=[theirs.key], severity="optimistic")
    office.subscribe("grave", url=receiver.url, severity="critical")
    for site in (ours, theirs):
        overload(site)
        ok(site.patch("", {"in_service_since": None}))
    office.work()

    def heard(key):
        return {(one["structure"], one["code"]) for one in office.log(key)}

    both = ("range_above_limit", "age_ignored")
    assert heard("scoped") == {(ours.key, code) for code in both}
    assert heard("chosen") == {(theirs.key, code) for code in both}
    assert heard("grave") == {(site.key, both[0]) for site in (ours, theirs)}
    assert [one["key"] for one in ok(office.api.get(ALL, headers=scoped))["items"]] == ["scoped"]
    for method, path in (("GET", "/deliveries"), ("POST", "/take-over"), ("DELETE", "")):
        refused(office.api.request(method, f"{ALL}/grave{path}", headers=scoped), 404)
    refused(office.api.patch(f"{ALL}/scoped", json={"structures": [theirs.key]}), 422, "owner")

    ok(theirs.delete(confirm=theirs.key), 204)
    overload(office.site(key=theirs.key))
    office.work()
    assert (ok(office.api.get(f"{ALL}/chosen"))["structures"], len(office.log("chosen"))) == ([], 2)


@pytest.mark.parametrize("lapse", ["revoked", "expired", "no longer an admin", "no longer hears"])
def test_a_subscription_ends_with_its_owner_s_rights_until_it_is_taken_over(
    service, office, receiver, lapse
):
    site, other, api = office.site(), office.site(), office.api
    key_id, owner = office.admin(site)
    secret = office.subscribe(headers=owner, url=receiver.url)["secret"]
    overload(site)
    judge(service)
    if lapse == "revoked":
        ok(api.delete(f"/v1/keys/{key_id}"), 204)
    elif lapse == "expired":
        sql(service, "UPDATE api_keys SET expires_at = now() WHERE id = %s", key_id)
    else:
        change = {"role": "editor"} if "admin" in lapse else {"structures": [other.key]}
        ok(api.patch(f"/v1/keys/{key_id}", json=change))
    overload(site, 3)
    office.work()
    (attempt,) = office.log()
    assert (attempt["outcome"], lapse in attempt["error"], receiver.calls) == (
        "cancelled",
        True,
        [],
    )
    if "hears" not in lapse:
        assert metric(api, "palmgren_subscriptions", state="suspended") == 1
        refused(api.post(f"{HOOK}/test"), 409, lapse)
        taken = ok(api.post(f"{HOOK}/take-over"))
        assert (taken["state"], taken["structures"]) == ("active", [site.key])
        overload(site, 4)
        overload(other)
        office.work()
        assert [call.verified(secret)["data"]["structure"] for call in receiver.calls] == [site.key]


def test_an_expiring_key_cannot_redirect_a_lasting_subscription(office, receiver):
    office.subscribe(url=receiver.url)
    _, brief = office.admin(expires_at=(datetime.now(UTC) + timedelta(days=1)).isoformat())
    change = {"json": {"url": f"{receiver.url}/mine"}, "headers": brief}
    refused(office.api.patch(HOOK, **change), 403, "outlasts")
    ok(office.api.post(f"{HOOK}/take-over", headers=brief))
    ok(office.api.patch(HOOK, **change))


def test_a_new_admin_key_of_the_operator_takes_over_from_the_old(service, office, receiver):
    new = keys.ApiKeyCreate(name="operator", role="admin")
    office.subscribe(headers=bearer(keys.fill_slot(service, "slot", new)), url=receiver.url)
    keys.fill_slot(service, "slot", new)
    assert office.try_out()["outcome"] == "succeeded"


def test_bad_subscriptions_are_refused_with_the_cause(service, admin, office, receiver):
    office.subscribe(url=receiver.url)
    for status, words, body in (
        (409, "exists", {"key": "hook", "url": receiver.url}),
        (422, "either", {}),
        (422, "either", {"url": receiver.url, "email": "a@example.org"}),
        (422, "PALMGREN_SMTP_URL", {"email": "a@example.org"}),
        (422, "pattern", {"email": "a@example.org\r\nBcc: b@example.org"}),
        (422, "pattern", {"email": "a@example.org\n"}),
        (422, "pattern", {"email": "a@example.org,b@example.org"}),
        (422, "structures", {"url": receiver.url, "structures": []}),
    ):
        refused(office.api.post(ALL, json={"key": "x"} | body), status, words)
    refused(office.api.patch(HOOK, json={"email": "a@example.org"}), 422, "between")
    refused(office.api.patch(HOOK, json={"url": None}), 422, "url")
    refused(office.api.get(f"{ALL}/%00"), 404)
    full = Office(
        Service(service.database, Limits(max_subscriptions=1)), admin, webhook_hosts=receiver.host
    )
    refused(full.api.post(ALL, json={"key": "x", "url": receiver.url}), 422, "limit of 1")


def test_the_log_and_the_waiting_tests_are_bounded(service, office, monkeypatch, receiver):
    monkeypatch.setattr(deliveries, "KEPT_PER_SUBSCRIPTION", 3)
    office.subscribe(url=receiver.url)
    queued = [ok(office.api.post(f"{HOOK}/test"), 202)["id"] for _ in range(20)]
    refused(office.api.post(f"{HOOK}/test"), 422, "limit of 20")
    assert len(sql(service, "SELECT id FROM procrastinate_jobs")) == 1
    office.work()
    assert ([one["id"] for one in office.log()], len(receiver.calls)) == (queued[-3:], 20)


def test_a_restored_backup_sends_what_was_waiting_and_nothing_twice(
    service, admin, office, receiver, new_database_url, tmp_path
):
    secret = office.subscribe(url=receiver.url)["secret"]
    sent, waiting = office.site(), office.site()
    overload(sent)
    office.work()
    overload(waiting)
    judge(service)
    write_backup(service.database.engine, tmp_path / "backup.zip")
    restore_backup((target := Database(url := new_database_url())).engine, tmp_path / "backup.zip")
    target.close()
    with opened(url, upgrade=False) as restored, working(restored, office.channels):
        again = Office(restored, admin)
        wait_for(lambda: [one["outcome"] for one in again.log()] == ["succeeded"] * 2)
        assert ok(again.api.get("/v1/alerts")) == ok(office.api.get("/v1/alerts"))
    assert [one.verified(secret)["data"]["structure"] for one in receiver.calls] == [
        sent.key,
        waiting.key,
    ]


def mailing(service, admin, smtp_url):
    office = Office(
        service,
        admin,
        smtp_url=smtp_url,
        mail_from="Prüfamt, Nord <palmgren@example.org>",
        public_url="https://example.org/fatigue",
    )
    assert office.subscribe(email="owner@example.org")["secret"] is None
    return office


def test_thirty_three_silent_gauges_are_one_plain_mail(service, admin):
    gauges = [f"g{number:02}" for number in range(33)]
    with MailServer("451 Try") as server:
        office = mailing(service, admin, f"smtp://{server.host}")
        site = Site(
            office.api,
            name="Brücke\r\nBcc: spy@example.org\r\n.\r\n=?utf-8?q?=0A?=",
            in_service_since=days_ago(9),
            sensors=[sensor(key) for key in gauges],
            zones=[zone(key, key) for key in gauges],
        )

        def upload(ago):
            sizes = enumerate(gauges, 60)
            ok(site.cycles(*(batch(days_ago(ago), sensor=key, ranges=[n]) for n, key in sizes)))
            office.work()

        upload(8)
        assert office.log()[0]["error"] == "The mail server answered 451: Try"
        sql(service, "UPDATE deliveries SET at = now()")
        office.work()
        (mail,), (envelope,) = server.mails, server.envelopes
        upload(1)
    assert (envelope.mail_from, envelope.rcpt_tos) == (
        "palmgren@example.org",
        ["owner@example.org"],
    )
    assert (mail.get_content_type(), mail["Bcc"]) == ("text/plain", None)
    assert mail["From"].addresses[0].display_name == "Prüfamt, Nord"
    assert mail["Message-ID"] == f"<{office.log()[0]['message_id']}@example.org>"
    assert [one["Subject"] for one in server.mails] == [
        f"[Palmgren] {site.key}: No recent data",
        f"[Palmgren] {site.key}: Resolved: No recent data",
    ]
    text = mail.get_content()
    link = f"https://example.org/fatigue/#/structures/{site.key}"
    for words in ("Brücke", "Zones (33): g00, g01", days_ago(8), "Check the gateway.", link):
        assert words in text
    assert len(text.splitlines()) < 15


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("scheme", ["smtp+starttls", "smtps"])
def test_mail_is_encrypted_and_logs_in(service, admin, certificate, monkeypatch, scheme, caplog):
    passwords = [b"p@ss/word"]

    def check(_server, _session, _envelope, _mechanism, given):
        return AuthResult(success=tuple(given) == (b"me", passwords[0]), handled=False)

    tls = {"tls": certificate[1], "auth_require_tls": False}
    if scheme != "smtps":
        tls = {"tls_context": certificate[1], "require_starttls": True, "auth_required": True}
    with MailServer(authenticator=check, **tls) as server:
        office = mailing(service, admin, f"{scheme}://me:p%40ss%2Fword@{server.host}")
        assert "certificate verify failed" in office.try_out()["error"]
        monkeypatch.setenv("SSL_CERT_FILE", certificate[0])
        assert office.try_out()["outcome"] == "succeeded"
        passwords[0] = b"another"
        assert office.try_out()["error"] == "The mail server refused the user or password."
    assert [mail["Subject"] for mail in server.mails] == ["[Palmgren] Test"]
    assert "word@" not in repr(office.channels) + caplog.text


def test_starttls_never_falls_back_to_plain_text(service, admin):
    with MailServer() as server:
        office = mailing(service, admin, f"smtp+starttls://{server.host}")
        assert "STARTTLS" in office.try_out()["error"]
    assert server.mails == []


@pytest.mark.parametrize(
    ("name", "value", "blamed"),
    [
        ("WEBHOOK_HOSTS", "http://localhost", "WEBHOOK_HOSTS"),
        ("WEBHOOK_HOSTS", "localhost,*", "WEBHOOK_HOSTS"),
        ("WEBHOOK_HOSTS", "localhost:70000", "WEBHOOK_HOSTS"),
        ("SMTP_URL", "http://me:SECRET@localhost", "SMTP_URL"),
        ("SMTP_URL", "smtp://me:SECRET/@localhost", "SMTP_URL"),
        ("SMTP_URL", "smtp://me:SECRET@localhost", "MAIL_FROM"),
        ("MAIL_FROM", "a@example.org\nBcc: b@example.org", "MAIL_FROM"),
    ],
)
def test_a_bad_setting_is_named_and_not_quoted(monkeypatch, name, value, blamed):
    monkeypatch.setenv(f"PALMGREN_{name}", value)
    with pytest.raises(ClickException, match=f"^PALMGREN_{blamed}: ") as caught:
        read_settings(Channels)
    assert "SECRET" not in str(caught.value)
