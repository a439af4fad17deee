from typing import Any

from django.core.management.base import CommandParser
from django.db import transaction

from accounts.directory import Organizations, find_app, find_or_create_app
from accounts.keys import create_key
from accounts.models import ApiKey
from common.commands import ProductCommand
from common.errors import Refusal


class Command(ProductCommand):
    help = "Prints a new ingest key. It is stored hashed, and cannot be shown again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", help="the organization's slug or name")
        parser.add_argument("--app", help="the app, which is created if it is missing")
        parser.add_argument("--vendor", action="store_true", help="for any organization and app")

    def handle(self, org: str | None, app: str | None, vendor: bool, **options: Any) -> None:
        if (bool(org), bool(app)) != (not vendor, not vendor):
            raise Refusal("Give both --org and --app, or else --vendor alone.")
        owner = None
        with transaction.atomic():
            if org and app:
                organization = Organizations().get(org)
                organization.lock_to_add()
                if not find_app(organization, app):
                    self.tell(f"Created the app {app} in {organization}.")
                owner = find_or_create_app(organization, app)
            self.stdout.write(create_key(ApiKey.Kind.INGEST, "Command line", app=owner))
