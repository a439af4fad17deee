"""The demo: a separate site, made again at each start from files, as a real one would be."""

import fcntl
import io
import os
import shutil
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

from django.apps import apps
from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.management import call_command
from django.db import connection
from django.utils import timezone

from accounts.directory import OrganizationDirectory
from accounts.members import find_or_create_user, set_role
from accounts.models import Organization, Role, StaffRole, User
from common.errors import Refusal
from contracts.models import Contract
from operations.daily_run import run_daily
from operations.demo import data, portfolio
from operations.demo.people import IS_DEMO_VARIABLE, PASSWORD, PEOPLE
from plans.catalog import load_catalog
from plans.models import Bucket, Meter, Plan
from sales.limit_requests import ask_for_limit
from sales.models import LimitRequest
from usage.intake.importing import UsageFile, import_files
from usage.intake.options import ImportOptions
from usage.intake.progress import Progress
from usage.metering.attempts import SkipHeld
from usage.metering.recount import recount_each
from usage.models import Feed, RecountRequest, UsageImport
from usage.models.feeds import DAYS_KEPT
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
    _add_own_meter_and_plan()
    call_command("import_contracts", files.contracts, verbosity=0, stderr=io.StringIO())
    Organization.objects.update(
        billing_address="1 Example Street\nExampleton", tax_number="EX123456"
    )
    _add_people()
    _import_usage(files.history)
    run_daily(timezone.now())
    _import_usage(files.late)
    _stop_a_feed()
    _ask_for_a_higher_limit()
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


def _add_own_meter_and_plan() -> None:
    meter = Meter.objects.create(
        code=portfolio.TRANSFER,
        name="Data Transfer",
        description="All the data that our servers send to your users.",
        unit="GB",
        kind=Meter.Kind.SUM,
        field="quantity",
        filters=[{"event": ["transfer"]}],
    )
    features = [["Custom domains", True], ["Regions", "All"]]
    plan = Plan.objects.create(
        code=portfolio.EDGE_PLAN, name="Edge Delivery", buckets=[Bucket.MONTH], features=features
    )
    plan.offers.create(meter=meter)


def _add_people() -> None:
    """The Member belongs to one organization, and the Admin and the Manager to several."""
    directory = OrganizationDirectory()
    password_hash = make_password(PASSWORD)  # Hashing is slow, so it is done once.
    several = [*data.ORGANIZATIONS, portfolio.AMENDED, portfolio.ASKING, portfolio.SILENT]
    for person in PEOPLE:
        user = find_or_create_user(person.email)
        user.password = password_hash
        user.staff_role = person.role if isinstance(person.role, StaffRole) else ""
        user.save()
        if isinstance(person.role, Role):
            for name in [data.GAMES] if person.role == Role.MEMBER else several:
                set_role(directory.get(name), user, person.role)


def _stop_a_feed() -> None:
    """All of the demo's usage arrives today. This one app is made to have sent it day by day."""
    feed = Feed.objects.get(app__organization__name=portfolio.SILENT)
    for days_before in reversed(range(DAYS_KEPT)):
        feed.add_arrival(timezone.now() - timedelta(days=portfolio.SILENT_DAYS + days_before))
    feed.save()


def _ask_for_a_higher_limit() -> None:
    request = LimitRequest(
        contract=Contract.objects.get(organization__name=portfolio.ASKING),
        meter=Meter.objects.get(code=portfolio.TRANSFER),
        limit=60_000,
        note="Our new season starts next month.",
    )
    ask_for_limit(request, by=User.objects.get(email=f"{Role.ADMIN}@example.com"))
