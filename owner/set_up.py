"""Making a site's first Owner, through a secret link that works only while it has no staff."""

from typing import Any

from django.conf import settings
from django.core.management.base import OutputWrapper
from django.db import transaction
from django.urls import reverse
from django.utils.crypto import constant_time_compare

from accounts.members import find_or_create_user, reset_sign_in
from accounts.models import StaffRole, User
from accounts.staff import set_staff_role
from common.databases.outages import is_migrated
from common.errors import Refusal
from common.models import VendorSettings
from common.tokens import new_token


def set_up_notice(site_url: str = "") -> str:
    """The words and the link for a command to print. They are blank once there are staff."""
    if User.objects.staff().exists():
        return ""
    VendorSettings.objects.get_or_create(pk=1)
    VendorSettings.objects.filter(set_up_secret="").update(set_up_secret=new_token())
    path = reverse("owner:set_up", args=[VendorSettings.load().set_up_secret])
    link = f"{site_url or settings.SITE_URL}{path}"
    return f"This site has no staff yet. To become its Owner, open:\n\n  {link}\n\n"


def print_link_after_migrate(
    verbosity: int = 0, stdout: OutputWrapper | None = None, **kwargs: Any
) -> None:
    if verbosity and stdout and is_migrated() and (notice := set_up_notice()):
        stdout.write(f"\n{notice}")


def is_set_up_secret(secret: str) -> bool:
    stored = VendorSettings.load().set_up_secret
    is_right = bool(stored) and constant_time_compare(secret.encode(errors="replace"), stored)
    return is_right and not User.objects.staff().exists()


@transaction.atomic
def make_first_owner(secret: str, email: str, password: str) -> User:
    list(VendorSettings.objects.select_for_update().values("pk"))  # Only one of two posts wins.
    if not is_set_up_secret(secret):
        raise Refusal("already_set_up")
    user = find_or_create_user(email)
    reset_sign_in(user)  # The address may have a customer's account, with a second factor.
    user.set_password(password)
    user.save()
    set_staff_role(user, StaffRole.OWNER, by=user)
    return user
