"""Who can sign in to the demo."""

import os
from typing import NamedTuple

from accounts.models import Role, StaffRole

IS_DEMO_VARIABLE = "PLANUSAGE_IS_DEMO"
PASSWORD = "demo-password"


class Person(NamedTuple):
    role: Role | StaffRole
    does: str

    @property
    def email(self) -> str:
        return f"{self.role}@example.com"


PEOPLE = (
    Person(Role.ADMIN, "Runs a customer’s account"),
    Person(StaffRole.SALES, "Contracts and invoices"),
    Person(Role.MANAGER, "Sees a customer’s usage"),
    Person(StaffRole.OPERATIONS, "Imports, meters and plans"),
    Person(Role.MEMBER, "Has no access to usage"),
    Person(StaffRole.OWNER, "Runs the whole site"),
)


def is_demo() -> bool:
    """Whether this process belongs to `serve --demo`."""
    return IS_DEMO_VARIABLE in os.environ
