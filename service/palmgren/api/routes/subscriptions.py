"""Routes for subscriptions, which send alerts by webhook or mail."""

from typing import Annotated

from fastapi import Path

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import TheCaller, TheChannels, TheService
from palmgren.api.queries import Paged
from palmgren.monitoring.alerts import subscriptions
from palmgren.monitoring.alerts.schemas import (
    Delivery,
    NewSubscription,
    Subscription,
    SubscriptionCreate,
    SubscriptionUpdate,
)
from palmgren.monitoring.common.paging import Page

router = authenticated_router("Alerts")

SubscriptionKey = Annotated[
    str, Path(description="The key of the subscription.", examples=["control-room"])
]
_ONE = "/subscriptions/{key}"


@router.post(
    "/subscriptions",
    status_code=201,
    **needs("administer", conflict="There is a subscription with this key already."),
)
def create_subscription(
    service: TheService, channels: TheChannels, caller: TheCaller, new: SubscriptionCreate
) -> NewSubscription:
    """Send alerts to a URL or an address from now on, and show a webhook's secret this once.

    A webhook's body is `{type, timestamp, data}`, with the alert as `data`. Its type is
    `alert.opened`, `alert.resolved` or `test`, and it is signed as the Standard Webhooks
    specification says. The caller's API key owns the subscription, which is suspended if that key
    is revoked or expires.
    """
    return subscriptions.create(service, channels, caller, new)


@router.get("/subscriptions", **needs("administer"))
def list_subscriptions(service: TheService, caller: TheCaller, query: Paged) -> Page[Subscription]:
    """List the subscriptions, oldest first.

    A caller that is limited to some structures sees only those whose owners are limited to them.
    """
    return subscriptions.list_all(service, caller, query.paging)


@router.get(_ONE, **needs("administer"))
def get_subscription(service: TheService, caller: TheCaller, key: SubscriptionKey) -> Subscription:
    """Get a subscription and its state. Its secret is never shown again."""
    return subscriptions.get(service, caller, key)


@router.patch(_ONE, **needs("administer"))
def update_subscription(
    service: TheService,
    channels: TheChannels,
    caller: TheCaller,
    key: SubscriptionKey,
    change: SubscriptionUpdate,
) -> Subscription:
    """Change where a subscription's alerts go, or which it gets."""
    return subscriptions.update(service, channels, caller, key, change)


@router.delete(_ONE, status_code=204, **needs("administer"))
def delete_subscription(service: TheService, caller: TheCaller, key: SubscriptionKey) -> None:
    """Delete a subscription, with its waiting messages and its log of attempts."""
    subscriptions.delete(service, caller, key)


@router.post(f"{_ONE}/take-over", **needs("administer"))
def take_over_subscription(
    service: TheService, caller: TheCaller, key: SubscriptionKey
) -> Subscription:
    """Make the caller's API key the owner, which ends a suspension.

    The subscription keeps its secret, and hears of no more structures than before.
    """
    return subscriptions.take_over(service, caller, key)


@router.post(
    f"{_ONE}/test",
    status_code=202,
    **needs("administer", conflict="The subscription is suspended."),
)
def test_subscription(service: TheService, caller: TheCaller, key: SubscriptionKey) -> Delivery:
    """Have a worker send a sample. The subscription's deliveries show how that went."""
    return subscriptions.send_test(service, caller, key)


@router.get(f"{_ONE}/deliveries", **needs("administer"))
def list_deliveries(
    service: TheService, caller: TheCaller, key: SubscriptionKey, query: Paged
) -> Page[Delivery]:
    """List a subscription's pending attempts and its latest 1,000 others, newest first."""
    return subscriptions.list_deliveries(service, caller, key, query.paging)
