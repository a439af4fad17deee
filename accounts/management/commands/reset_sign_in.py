from typing import Any

from django.core.management.base import CommandParser

from accounts.activity import record_activity
from accounts.members import password_link, reset_sign_in
from accounts.models import User
from common.commands import ProductCommand
from common.errors import Refusal


class Command(ProductCommand):
    help = "Drops someone's password and second factor, and prints a link that sets a new password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")

    def handle(self, email: str, **options: Any) -> None:
        user = User.objects.filter(email=email.lower()).first()
        if user is None:
            raise Refusal("user_not_found", email=email)
        reset_sign_in(user)
        record_activity(None, f"Reset the sign-in of {user}.")
        self.tell(f"{user} is signed out everywhere. To set their password:")
        self.stdout.write(password_link(user))
