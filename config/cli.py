"""The entry point of both `manage.py` and the installed `planusage`."""

import atexit
import gc
import io
import os
import sys

from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line
from django.db import Error

from common.databases.outages import describe_unavailable, is_unavailable


def main() -> None:
    _use_utf8()
    _collect_garbage_less_often()
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    from django.conf import settings

    try:
        # Django would hide a bad setting behind "Unknown command".
        settings.INSTALLED_APPS  # noqa: B018
    except ImproperlyConfigured as error:
        sys.exit(f"Wrong setting: {error}")
    try:
        execute_from_command_line()
    except Error as error:
        if not is_unavailable(error):
            raise
        sys.exit(describe_unavailable(error))


def _collect_garbage_less_often() -> None:
    """Searching for garbage would take about a fifth of a short command's time."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # Python would search all of its memory again as it exits.


def _use_utf8() -> None:
    """Names like Café must get through arguments and output, whatever the machine's locale."""
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        # Python has already decoded the arguments, so only starting again can mend them.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
