"""The demo: a separate site, made again at each start from files, as a real one would be."""

import fcntl
import io
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from accounts.models import Organization, StaffRole
from common.errors import Refusal
from operations.daily.run import run_daily
from operations.demo import data, staging
from operations.demo.people import IS_DEMO_VARIABLE, PASSWORD, PEOPLE
from plans.catalog import load_catalog
from usage.intake.importing import UsageFile, import_files
from usage.intake.options import ImportOptions
from usage.intake.progress import Progress
from usage.metering.attempts import SkipHeld
from usage.metering.recount import recount_each
from usage.models import RecountRequest, UsageImport
from usage.tasks import dispatch_counts

# The demo ignores these environment variables, which could lead it to real data or real people.
IGNORED_VARIABLES = (
    "DATABASE_URL",
    "REDIS_URL",
    "STORAGE_URL",
    "EMAIL_URL",
    "USAGE_REFRESH",
    "SECRET_KEY",
    "OIDC_ISSUER",
    "STAFF_REQUIRE_2FA",
)
DEFAULT_VARIABLES = {
    "SALES_CONTACT": "sales@example.com",
    "VENDOR_LEGAL_NAME": "Example Vendor Inc.",
    "VENDOR_ADDRESS": "2 Sample Road\nExampleton",
}


def fresh_environment(address: str) -> dict[str, str]:
    """Deletes the last demo's data, and returns the environment variables for a new one."""
    _refuse_if_running()
    folder = settings.DATA_DIR / "demo"
    shutil.rmtree(folder, ignore_errors=True)
    inherited = {name: value for name, value in os.environ.items() if name not in IGNORED_VARIABLES}
    own = {IS_DEMO_VARIABLE: "1", "PLANUSAGE_DATA_DIR": str(folder), "SITE_URL": address}
    return DEFAULT_VARIABLES | inherited | own


def create_tables() -> None:
    """Makes them straight from the models, which is several seconds faster than migrating."""
    with connection.schema_editor() as editor:
        for model in apps.get_models():
            editor.create_model(model)
    call_command("migrate", fake=True, verbosity=0)
    call_command("createcachetable")
    load_catalog()


def fill() -> None:
    """Gives the empty demo its contracts, people, usage and invoices."""
    files = data.write_files(settings.DATA_DIR / "samples", timezone.now())
    staging.add_own_meter_and_plan()
    call_command("import_contracts", files.contracts, verbosity=0, stderr=io.StringIO())
    Organization.objects.update(
        billing_address="1 Example Street\nExampleton", tax_number="EX123456"
    )
    staging.add_people()
    _import_usage(files.history)
    run_daily(timezone.now())
    staging.backdate_invoices()
    _import_usage(files.late)
    staging.stop_a_feed()
    staging.ask_for_a_higher_limit()
    run_daily(timezone.now())


def sign_ins() -> str:
    """A table to print, with the email address and password for each role."""
    people = sorted(PEOPLE, key=lambda person: isinstance(person.role, StaffRole))
    return "\n".join(f"  {each.role.label:<11} {each.email:<24} {PASSWORD}" for each in people)


def _refuse_if_running() -> None:
    """Takes a lock on a file. It outlasts `exec`, and so is held until the demo's process ends."""
    lock_file = os.open(settings.DATA_DIR / "demo.lock", os.O_CREAT | os.O_RDWR)
    os.set_inheritable(lock_file, True)
    try:
        fcntl.flock(lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Refusal("demo_already_running") from None


def _import_usage(paths: Iterable[Path]) -> None:
    """The worker counts each file while the next is read. No receipt is made in advance."""
    for path in paths:
        usage_import = UsageImport(name=path.name, method=UsageImport.Method.COMMAND)
        import_files(usage_import, [UsageFile(path, path.name)], ImportOptions(), Progress())
        dispatch_counts()
    # This process helps with what is left, from the other end of the queue.
    recount_each(reversed(RecountRequest.objects.app_months()), SkipHeld.ALWAYS)
