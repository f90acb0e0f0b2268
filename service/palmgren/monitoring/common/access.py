"""Roles, their permissions, and the caller that a use case checks them on."""

from dataclasses import dataclass
from typing import Literal
from uuid import UUID

from palmgren.monitoring.common.errors import ForbiddenError

Role = Literal["viewer", "gateway", "editor", "admin"]
Permission = Literal["read", "upload", "edit", "administer"]

ROLES_WITH: dict[Permission, tuple[Role, ...]] = {
    "read": ("viewer", "editor", "admin"),
    "upload": ("gateway", "editor", "admin"),
    "edit": ("editor", "admin"),
    "administer": ("admin",),
}


@dataclass(frozen=True)
class Caller:
    """Who asks for a use case: an API key, or the operator at the command line.

    `scope` holds the ids of the structures that the caller may reach, or is None for all of them.
    `named` is the key and the id of the request's structure, which came with the check of its key.
    """

    key_id: UUID | None
    name: str
    role: Role
    scope: frozenset[int] | None
    named: tuple[str, int] | None = None

    def require(self, permission: Permission) -> None:
        """Raise `ForbiddenError` unless the caller's role has `permission`."""
        if self.role not in ROLES_WITH[permission]:
            needed = " or ".join(ROLES_WITH[permission])
            raise ForbiddenError(f"This needs the role {needed}; the key's is {self.role}.")

    def require_all_structures(self, action: str) -> None:
        """Raise `ForbiddenError` if the caller has a scope. `action` completes the message."""
        if self.scope is not None:
            raise ForbiddenError(f"A key that is limited to some structures cannot {action}.")

    def sees(self, structure_id: int) -> bool:
        return self.scope is None or structure_id in self.scope


# Whoever can open the database needs no key.
OPERATOR = Caller(None, "command line", "admin", None)
