from typing import Any

from django.core.management.base import CommandParser

from accounts.members import find_or_create_user, password_link
from accounts.models import StaffRole
from accounts.staff import set_staff_role
from common.commands import ProductCommand


class Command(ProductCommand):
    help = "Adds one of the vendor's staff, and prints a link that sets their password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")
        roles = [*StaffRole.values, "none"]
        parser.add_argument("--role", required=True, type=str.lower, choices=roles)

    def handle(self, email: str, role: str, **options: Any) -> None:
        user = find_or_create_user(email)
        for warning in set_staff_role(user, "" if role == "none" else role):
            self.tell(f"Warning: {warning.for_command()}")
        if not user.is_staff:
            self.tell(f"{user} is not staff now.")
            return
        self.tell(f"{user} is now {StaffRole(role).label} staff. To set their password:")
        self.stdout.write(password_link(user))
