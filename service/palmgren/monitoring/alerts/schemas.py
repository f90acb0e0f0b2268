"""What users send and get of alerts, subscriptions and deliveries."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, Self
from uuid import UUID

from pydantic import Field, model_validator

from palmgren.monitoring.alerts.channels import EMAIL_PATTERN
from palmgren.monitoring.common.fields import Change, Input, Key, LongText, Output
from palmgren.monitoring.common.warnings import Severity, kind_of
from palmgren.monitoring.keys import Scope

AlertState = Literal["open", "acknowledged", "resolved"]
EventType = Literal["alert.opened", "alert.resolved", "test"]
SubscriptionState = Literal["active", "failing", "suspended"]
Outcome = Literal["pending", "succeeded", "failed", "cancelled"]
Url = Annotated[str, Field(max_length=2_000)]
Email = Annotated[str, Field(max_length=254, pattern=EMAIL_PATTERN)]


class Alert(Output):
    """A warning of one structure that someone should hear of, with the zones that it concerns."""

    id: UUID
    """The alert's identifier, which stays the same until it is resolved."""
    structure: str
    """The key of the structure that the alert is about."""
    structure_name: str | None = None
    """The structure's name for people. Null if it has none."""
    code: str
    """The code of the warning, as `/v1/warnings` lists it."""
    severity: Severity
    """How grave the warning is: `critical` calls for action now, `optimistic` means that the life
    may be too long, and `uncertain` that it may be wrong either way."""
    title: str
    """A short heading for the warning, in plain text."""
    message: str
    """What was found, for a person. It follows the warning until the alert is resolved."""
    advice: str
    """What the user should do about it, in plain text."""
    zones: list[str]
    """The keys of the zones that it concerns. Empty if it concerns only the whole structure."""
    state: AlertState
    """Whether the alert is `open`, `acknowledged` by a person, or `resolved` because its warning
    has gone."""
    opened_at: datetime
    """The instant at which it last opened. It opens again for a further zone or overload."""
    acknowledged_at: datetime | None = None
    """The instant at which it was acknowledged. Null if that has not happened since it opened."""
    acknowledged_by: str | None = None
    """The name of the API key that acknowledged it. Null if none has."""
    note: str | None = None
    """The note that came with the acknowledgement. Null if there is none."""
    resolved_at: datetime | None = None
    """The instant at which it was resolved. Null until then."""

    @classmethod
    def of(cls, fields: Mapping[Any, Any]) -> Self:
        """Complete an alert's stored fields with what the catalogue says of its code."""
        return cls.model_validate({**dict(kind_of(fields["code"])), **fields})


class Event(Output):
    """The body of a webhook, which a mail puts into words."""

    type: EventType
    timestamp: datetime
    data: Alert


class Acknowledgement(Input):
    """What a person says on taking note of an alert."""

    note: LongText | None = None
    """A note for others, such as what will be done. By default any earlier note stays."""


class SubscriptionCreate(Input):
    """A new subscription: where to send alerts, and which. It needs `url` or `email`."""

    key: Key
    """The subscription's name in URLs, unique within the service."""
    url: Url | None = None
    """The URL to which each alert is posted. The operator must have listed its host."""
    email: Email | None = None
    """The one address to which each alert is mailed. The operator must have set a mail server."""
    structures: Scope | None = None
    """The keys of the structures to hear of. Null is all that the owner's API key reaches."""
    severity: Severity | None = None
    """Send only the alerts that are at least this grave. Null is every alert."""

    @model_validator(mode="after")
    def _one_receiver(self) -> Self:
        if (self.url is None) == (self.email is None):
            raise ValueError("Give either `url` or `email`")
        return self


class SubscriptionUpdate(Change):
    """The fields of a subscription to change. Those left out keep their value."""

    url: Url = ""
    """A webhook's new URL, to which waiting messages go too. Its secret stays."""
    email: Email = ""
    """A mail subscription's new address, to which waiting messages go too."""
    structures: Scope | None = None
    """The keys of the structures to hear of. Null is all that the owner's API key reaches."""
    severity: Severity | None = None
    """Send only the alerts that are at least this grave. Null is every alert."""


class Subscription(Output):
    """A receiver of alerts, without its secret."""

    key: str
    """The subscription's name in URLs."""
    url: str | None
    """The URL to which each alert is posted. Null for mail."""
    email: str | None
    """The address to which each alert is mailed. Null for a webhook."""
    structures: list[str] | None
    """The keys of the structures that it hears of. Null is all that its owner reaches."""
    severity: Severity | None
    """The least severity of the alerts that it gets. Null is every alert."""
    state: SubscriptionState
    """Whether it is `active`, `failing` since its latest attempt failed, or `suspended` since its
    owner is revoked, expired or no longer an admin. A suspended one is sent nothing."""
    owner_id: UUID
    """The id of the API key that made it or took it over, whose scope limits what it hears."""
    owner_name: str
    """The name of the API key that owns it."""
    created_at: datetime
    """The instant at which the subscription was created."""


class NewSubscription(Subscription):
    """A subscription that was just created, with its secret."""

    secret: str | None
    """The secret with which to verify a webhook's signature. It is shown this once. Null for
    mail."""


class Delivery(Output):
    """One attempt to send a message to a subscription."""

    id: int
    """The attempt's serial number. Later attempts have higher ones."""
    message_id: UUID
    """The message's identifier, which all its attempts share: a webhook's `webhook-id`."""
    attempt: int
    """Which attempt at the message this is, from 1."""
    type: EventType
    """What the message says: that an alert opened, that it resolved, or that it is a test."""
    alert_id: UUID | None
    """The id of the message's alert. Null for a test."""
    structure: str | None
    """The key of the alert's structure. Null for a test."""
    code: str | None
    """The code of the alert's warning. Null for a test."""
    outcome: Outcome
    """Whether the attempt is still `pending`, has `succeeded` or `failed`, or was `cancelled`
    because the subscription may no longer hear of the alert."""
    at: datetime
    """The instant at which the attempt ended or, while it is pending, is due."""
    status_code: int | None
    """The receiver's HTTP status, or the mail server's code of refusal. Null if there is none."""
    error: str | None
    """Why the attempt failed or was cancelled, for a person. Otherwise null."""
