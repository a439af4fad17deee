"""Giving people roles, and taking them away."""

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress
from allauth.account.utils import user_pk_to_url_str
from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse

from accounts.models import Membership, Organization, Role, User
from common.errors import Refusal
from common.formats import quoted
from common.vendor import absolute_url


@transaction.atomic
def find_or_create_user(email: str) -> User:
    email = email.strip().lower()
    try:
        User(email=email).clean_fields(exclude=["password"])
    except ValidationError:
        raise Refusal(f"{quoted(email)} is not an email address like name@example.com.") from None
    user, new = User.objects.get_or_create(email=email, defaults={"password": make_password(None)})
    if new:
        EmailAddress.objects.create(user=user, email=email, primary=True, verified=True)
    return user


@transaction.atomic
def set_role(organization: Organization, user: User, role: str) -> None:
    Organization.lock([organization.pk])
    if role != Role.ADMIN:
        _keep_an_admin(organization, besides=user)
    Membership.objects.update_or_create(
        organization=organization, user=user, defaults={"role": role}
    )


def password_link(user: User) -> str:
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return absolute_url(reverse("account_reset_password_from_key", kwargs=key))


def _keep_an_admin(organization: Organization, besides: User) -> None:
    admins = organization.memberships.filter(role=Role.ADMIN).values_list("user", flat=True)
    if list(admins) == [besides.pk]:
        raise Refusal(
            f"{besides} is the only Admin of {organization}. Make someone else an Admin first."
        )
