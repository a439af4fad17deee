from typing import Any

from django.core.management.base import CommandParser

from accounts.directory import OrganizationDirectory, find_app, find_or_create_app
from accounts.keys import create_key
from accounts.locking import locked
from accounts.models import ApiKey
from common.commands import ProductCommand
from common.errors import Refusal

KEY_NAME = "Command line"


class Command(ProductCommand):
    help = "Prints a new ingest key or public key. It is stored hashed, and cannot be shown again."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--org", help="the organization's name or short name")
        parser.add_argument("--app", help="the app, which is created if it is missing")
        parser.add_argument("--vendor", action="store_true", help="for any organization and app")
        parser.add_argument(
            "--public",
            action="store_true",
            help="a key that can only add events, for a web page or a mobile app",
        )

    def handle(
        self, org: str | None, app: str | None, vendor: bool, public: bool, **options: Any
    ) -> None:
        if public and (vendor or not org or not app):
            raise Refusal("public_key_needs_app")
        if vendor and not org and not app:
            token = create_key(ApiKey.Kind.INGEST, KEY_NAME)
        elif org and app and not vendor:
            token = self.create_app_key(
                ApiKey.Kind.PUBLIC if public else ApiKey.Kind.INGEST, org, app
            )
        else:
            raise Refusal("key_scope_unclear")
        self.stdout.write(token)

    def create_app_key(self, kind: str, organization_name: str, app_name: str) -> str:
        organization = OrganizationDirectory().get(organization_name)
        with locked(organization, refuse_deleted=True):
            app = find_app(organization, app_name)
            if app is None:
                app = find_or_create_app(organization, app_name)
                self.tell(f"Created the app {app_name} in {organization}.")
            return create_key(kind, KEY_NAME, app=app)
