from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import OrganizationDirectory
from accounts.locking import locked
from accounts.members import find_or_create_user, password_link, set_role
from accounts.models import Role
from common.commands import ProductCommand


class Command(ProductCommand):
    help = "Adds a member, or changes their role, and prints a link that sets their password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--org", required=True, help="the organization's name or short name")
        parser.add_argument("--role", required=True, type=str.lower, choices=Role.values)

    def handle(self, email: str, org: str, role: str, **options: Any) -> None:
        organization = OrganizationDirectory().get(org)
        with locked(organization):
            user = find_or_create_user(email)
            warnings = set_role(organization, user, role)
        for warning in warnings:
            self.tell(f"Warning: {warning.for_command()}")
        self.tell(f"{user} is now {Role(role).label} in {organization}. To set their password:")
        self.stdout.write(password_link(user))
