"""S-N curves."""

from typing import Annotated

from fastapi import Path

from palmgren.api.auth import authenticated_router, needs
from palmgren.api.dependencies import TheCaller, TheService
from palmgren.api.queries import Paged
from palmgren.monitoring.common.paging import Page
from palmgren.monitoring.registry import curves

router = authenticated_router("Curves")

CurveKey = Annotated[str, Path(description="The curve's key.", examples=["ec3-2005-80"])]


@router.post(
    "/curves", status_code=201, **needs("administer", conflict="The key is or was in use.")
)
def create_curve(service: TheService, caller: TheCaller, new: curves.CurveCreate) -> curves.Curve:
    """Stress ranges are in MPa. A curve can never be changed."""
    return curves.create(service, caller, new)


@router.get("/curves", **needs("read"))
def list_curves(service: TheService, query: Paged) -> Page[curves.Curve]:
    """The built-in curves, then the custom ones."""
    return curves.list_all(service, query.paging)


@router.get("/curves/{curve}", **needs("read"))
def get_curve(service: TheService, curve: CurveKey) -> curves.Curve:
    """Built in or custom. Stresses are in MPa."""
    return curves.get(service, curve)


@router.delete(
    "/curves/{curve}", status_code=204, **needs("administer", conflict="It is built in, or in use.")
)
def delete_curve(service: TheService, caller: TheCaller, curve: CurveKey) -> None:
    """Its key can afterwards name only the same curve again."""
    curves.delete(service, caller, curve)
