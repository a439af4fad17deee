"""The demo: a separate site, made again at each start by the real import commands and a worker."""

import fcntl
import io
import os
import shutil
from collections.abc import Callable

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.management import call_command
from django.utils import timezone

from accounts.directory import OrganizationDirectory
from accounts.members import find_or_create_user, set_role
from accounts.models import Organization, Role, StaffRole, User
from common.errors import Refusal
from operations.demo import data
from operations.models import DailyRun
from operations.tasks import daily_run

# A function that returns once the condition that it is given is true.
WaitUntil = Callable[[Callable[[], object]], None]

IS_DEMO_VARIABLE = "PLANUSAGE_IS_DEMO"
PASSWORD = "demo-password"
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


def is_this_site() -> bool:
    """Whether this process was started with the variables from `fresh_environment`."""
    return IS_DEMO_VARIABLE in os.environ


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
    _run_command("import_contracts", files.contracts)
    Organization.objects.update(
        billing_address="1 Example Street\nExampleton", tax_number="EX123456"
    )
    _add_people()
    _run_command("import_usage", *files.history)
    _run_daily_in_worker(wait_until)
    _run_command("import_usage", *files.late)
    _run_daily_in_worker(wait_until)


def sign_ins() -> str:
    """A table to print, with the email address and password for each role."""
    roles = [*Role, *StaffRole]
    return "\n".join(f"  {role.label:<11} {_email(role):<24} {PASSWORD}" for role in roles)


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


def _add_people() -> None:
    """Adds a user for each role. The Member belongs to one organization, and the others to all."""
    directory = OrganizationDirectory()
    password_hash = make_password(PASSWORD)  # Hashing is slow, so it is done once.
    for role in Role:
        user = _add_user(_email(role), password_hash)
        names = [data.GAMES] if role == Role.MEMBER else data.ORGANIZATIONS
        for name in names:
            set_role(directory.get(name), user, role)
    for staff_role in StaffRole:
        _add_user(_email(staff_role), password_hash, staff_role)


def _add_user(email: str, password_hash: str, staff_role: str = "") -> User:
    user = find_or_create_user(email)
    user.password = password_hash
    user.staff_role = staff_role
    user.save()
    return user


def _email(role: str) -> str:
    return f"{role}@example.com"
