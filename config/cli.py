"""The entry point of both `manage.py` and the installed `planusage`."""

import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import OperationalError


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    from django.conf import settings

    try:
        # Django would hide a bad setting behind "Unknown command".
        settings.INSTALLED_APPS  # noqa: B018
    except ImproperlyConfigured as error:
        sys.exit(f"Wrong setting: {error}")
    try:
        execute_from_command_line()
    except OperationalError as error:
        sys.exit(f"The database cannot be used: {error}\nCheck that it runs, and DATABASE_URL.")
