"""The demo: a separate site, made again at each start by the real import commands and a worker."""

import fcntl
import io
import os
import shutil
from collections.abc import Callable
from datetime import timedelta

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.management import call_command
from django.utils import timezone

from accounts.directory import OrganizationDirectory
from accounts.members import find_or_create_user, set_role
from accounts.models import Organization, Role, StaffRole, User
from common.errors import Refusal
from contracts.models import Contract
from operations.demo import data, portfolio
from operations.demo.people import IS_DEMO_VARIABLE, PASSWORD, PEOPLE
from operations.models import DailyRun
from operations.tasks import daily_run
from plans.models import Bucket, Meter, Plan
from sales.limit_requests import ask_for_limit
from sales.models import LimitRequest
from usage.models import Feed
from usage.models.feeds import DAYS_KEPT

# A function that returns once the condition that it is given is true.
WaitUntil = Callable[[Callable[[], object]], None]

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


def fill(wait_until: WaitUntil) -> None:
    """Gives the empty demo its contracts, people, usage and invoices. It needs a worker."""
    files = data.write_files(settings.DATA_DIR / "samples", timezone.now())
    _add_own_meter_and_plan()
    _run_command("import_contracts", files.contracts)
    Organization.objects.update(
        billing_address="1 Example Street\nExampleton", tax_number="EX123456"
    )
    _add_people()
    _run_command("import_usage", *files.history)
    _run_daily_in_worker(wait_until)
    _run_command("import_usage", *files.late)
    _stop_a_feed()
    _ask_for_a_higher_limit()
    _run_daily_in_worker(wait_until)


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


def _run_command(*arguments: object) -> None:
    call_command(*map(str, arguments), verbosity=0, stderr=io.StringIO())


def _run_daily_in_worker(wait_until: WaitUntil) -> None:
    runs_before = DailyRun.objects.finished().count()
    daily_run.delay()
    wait_until(lambda: DailyRun.objects.finished().count() > runs_before)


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
