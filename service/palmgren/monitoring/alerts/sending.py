"""Send a subscription's due messages, log each attempt, and plan the next."""

import asyncio
import logging
import ssl
import threading
from contextlib import nullcontext
from datetime import timedelta
from functools import cached_property
from typing import Any

import httpx
from sqlalchemy import Row

from palmgren.monitoring.alerts import mail, webhooks
from palmgren.monitoring.alerts.attempts import Ending, failure
from palmgren.monitoring.alerts.channels import Channels
from palmgren.monitoring.alerts.schemas import Event
from palmgren.monitoring.alerts.subscriptions import hears_of
from palmgren.monitoring.service import Service
from palmgren.store import deliveries, subscriptions

logger = logging.getLogger(__name__)

# After each failure. The last is repeated.
_WAIT_SECONDS = (5, 30, 120, 600, 1_800, 3_600, 7_200, 14_400)
_RETRY_FOR = timedelta(days=1)
# A message that is old because no worker ran still gets a fair chance.
_MIN_ATTEMPTS = 5
# Mail servers limit the connections of one client.
_MAILS_AT_ONCE = 4


def _wait_after(attempt: Row[Any]) -> timedelta | None:
    """Return the wait after a failed attempt, or None if the message is given up."""
    if attempt.age >= _RETRY_FOR and attempt.attempt >= _MIN_ATTEMPTS:
        return None
    return timedelta(seconds=_WAIT_SECONDS[min(attempt.attempt, len(_WAIT_SECONDS)) - 1])


class Sender:
    """Sends on one event loop. While a receiver answers, it holds no connection to the database."""

    def __init__(self, service: Service, channels: Channels, stopping: threading.Event) -> None:
        self._database, self._channels, self._stopping = service.database, channels, stopping
        self._mail_places = asyncio.Semaphore(_MAILS_AT_ONCE)

    async def send_due(self, subscription_id: int) -> None:
        """Make a subscription's attempts, until none is due or `stopping` is set.

        One that has begun is finished, so that a restart repeats nothing.
        """
        while not self._stopping.is_set():
            subscription, attempt = await asyncio.to_thread(self._read, subscription_id)
            if subscription is None or attempt is None:
                return
            async with self._mail_places if subscription.email else nullcontext():
                if self._stopping.is_set():
                    return
                try:
                    ending = await self._attempt(subscription, attempt)
                except Exception as error:
                    # As an attempt like any other, it does not block the messages behind it.
                    logger.exception("sending failed")
                    ending = failure(f"The worker's log has the cause: {type(error).__name__}.")
            await asyncio.to_thread(self._record, subscription, attempt, ending)

    def _read(self, subscription_id: int) -> tuple[Row[Any] | None, Row[Any] | None]:
        with self._database.statement() as connection:
            attempt = deliveries.next_due(connection, subscription_id)
            return attempt and subscriptions.read(connection, subscription_id), attempt

    async def _attempt(self, subscription: Row[Any], attempt: Row[Any]) -> Ending:
        """Check again what held when the message was queued, and send it."""
        if subscription.lapse:
            return Ending("cancelled", error=f"The owner's key {subscription.lapse}.")
        if attempt.source_id is not None and not hears_of(subscription, attempt.source_id):
            return Ending("cancelled", error="It no longer hears of this structure.")
        channels, message_id = self._channels, str(attempt.message_id)
        if obstacle := channels.obstacle(subscription.url):
            return failure(obstacle)
        if subscription.url:
            return await webhooks.post(
                subscription.url, subscription.secret, message_id, attempt.body, self._tls
            )
        event = Event.model_validate_json(attempt.body)
        letter = mail.compose(channels, subscription.key, subscription.email, message_id, event)
        return await asyncio.to_thread(mail.send, channels.mail_server, letter, self._tls)

    def _record(self, subscription: Row[Any], attempt: Row[Any], ending: Ending) -> None:
        wait = _wait_after(attempt) if ending.outcome == "failed" else None
        if ending.outcome == "failed" and wait is None:
            ending = ending._replace(error=f"{ending.error} This was the last attempt.")
        with self._database.write() as connection:
            # The subscription comes first, as it does in a deletion.
            if subscriptions.hold(connection, subscription.id):
                deliveries.finish(connection, attempt, ending._asdict(), wait)
        fields = {
            "subscription": subscription.key,
            "message_id": str(attempt.message_id),
            "attempt": attempt.attempt,
        }
        level = logging.INFO if ending.outcome == "succeeded" else logging.WARNING
        logger.log(level, "delivery ended", extra={"fields": fields | ending._asdict()})

    @cached_property
    def _tls(self) -> ssl.SSLContext:
        """Trusts the usual authorities, or those in `SSL_CERT_FILE` or `SSL_CERT_DIR`."""
        return httpx.create_ssl_context()
