"""The demo: a site of its own, made afresh at each start through the real imports and worker."""

import fcntl
import io
import os
import shutil
from collections.abc import Callable

from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.management import call_command
from django.utils import timezone

from accounts.directory import Organizations
from accounts.members import find_or_create_user, set_role
from accounts.models import Organization, Role, StaffRole
from common.errors import Refusal
from operations.demo import data
from usage.models import DailyRun
from usage.tasks import daily_run

WaitUntil = Callable[[Callable[[], object]], None]

MARKER = "PLANUSAGE_IS_DEMO"
PASSWORD = "demo-password"
# Whatever would lead the demo to real data or real people.
NOT_INHERITED = (
    "DATABASE_URL",
    "REDIS_URL",
    "STORAGE_URL",
    "EMAIL_URL",
    "USAGE_REFRESH",
    "SECRET_KEY",
    "OIDC_ISSUER",
    "STAFF_REQUIRE_2FA",
)


def is_this_site() -> bool:
    return MARKER in os.environ


def fresh_environment(address: str) -> dict[str, str]:
    lock = os.open(settings.DATA_DIR / "demo.lock", os.O_CREAT | os.O_RDWR)
    os.set_inheritable(lock, True)  # Held until the demo's own process ends.
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Refusal("The demo is already running. Stop it first.") from None
    folder = settings.DATA_DIR / "demo"
    shutil.rmtree(folder, ignore_errors=True)
    inherited = {name: value for name, value in os.environ.items() if name not in NOT_INHERITED}
    own = {MARKER: "1", "PLANUSAGE_DATA_DIR": str(folder), "SITE_URL": address}
    vendor = {
        "SALES_CONTACT": "sales@example.com",
        "VENDOR_LEGAL_NAME": "Example Vendor Inc.",
        "VENDOR_ADDRESS": "2 Sample Road\nExampleton",
    }
    return vendor | inherited | own


def fill(wait_until: WaitUntil) -> None:
    files = data.write_files(settings.DATA_DIR / "samples", timezone.now())
    _command("import_contracts", files.contracts)
    for organization in Organization.objects.all():
        organization.billing_address, organization.tax_number = (
            "1 Example Street\nExampleton",
            "EX123456",
        )
        organization.save()
    _add_people()
    _command("import_usage", *files.history)
    _daily_run(wait_until)
    _command("import_usage", *files.late)
    _daily_run(wait_until)


def _daily_run(wait_until: WaitUntil) -> None:
    finished = DailyRun.objects.filter(finished_at__isnull=False)
    before = finished.count()
    daily_run.delay()
    wait_until(lambda: finished.count() > before)


def sign_ins() -> str:
    roles = [*Role, *StaffRole]
    return "\n".join(f"  {role.label:<11} {_email(role):<24} {PASSWORD}" for role in roles)


def _command(*arguments: object) -> None:
    call_command(*map(str, arguments), verbosity=0, stderr=io.StringIO())


def _email(role: str) -> str:
    return f"{role}@example.com"


def _add_people() -> None:
    directory, password = Organizations(), make_password(PASSWORD)
    for role in (*Role, *StaffRole):
        user = find_or_create_user(_email(role))
        user.password = password
        user.staff_role = role if isinstance(role, StaffRole) else ""
        user.save()
        if isinstance(role, Role):
            for name in data.ORGANIZATIONS[: 1 if role == Role.MEMBER else None]:
                set_role(directory.get(name), user, role)
