"""Routes for S-N curves."""

from typing import Annotated

from fastapi import Path

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import TheCaller, TheService
from palmgren.api.queries import Paged
from palmgren.monitoring.common.paging import Page
from palmgren.monitoring.registry import curves

router = authenticated_router("Curves")

CurveKey = Annotated[str, Path(description="The key of the S-N curve.", examples=["ec3-2005-80"])]


@router.post(
    "/curves",
    status_code=201,
    **needs("administer", conflict="The key names a curve, or once named a different one."),
)
def create_curve(service: TheService, caller: TheCaller, new: curves.CurveCreate) -> curves.Curve:
    """Add a custom S-N curve, which every structure can use and which can never be changed.

    Stress ranges are in MPa. It needs an API key that reaches all structures.
    """
    return curves.create(service, caller, new)


@router.get("/curves", **needs("read"))
def list_curves(service: TheService, query: Paged) -> Page[curves.Curve]:
    """List the S-N curves: the built-in ones by standard, then the custom ones by key."""
    return curves.list_all(service, query.paging)


@router.get("/curves/{curve}", **needs("read"))
def get_curve(service: TheService, curve: CurveKey) -> curves.Curve:
    """Get one S-N curve, built in or custom. Stress ranges are in MPa."""
    return curves.get(service, curve)


@router.delete(
    "/curves/{curve}",
    status_code=204,
    **needs("administer", conflict="The curve is built in, or a zone or scenario uses it."),
)
def delete_curve(service: TheService, caller: TheCaller, curve: CurveKey) -> None:
    """Delete a custom S-N curve that no zone or scenario uses.

    Its key stays reserved: it can be created again only with the same numbers. It needs an API key
    that reaches all structures.
    """
    curves.delete(service, caller, curve)
