"""Giving people roles, and taking them away."""

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse

from accounts.models import Membership, Organization, Role, User
from common.errors import Refusal
from common.formats import quoted
from common.vendor import absolute_url


@transaction.atomic
def find_or_create_user(email: str, *, proven: bool = True) -> User:
    """`proven` says that whoever will hold the account is known to own the address."""
    email = email.strip().lower()
    try:
        User(email=email).clean_fields(exclude=["password"])
    except ValidationError:
        raise Refusal(f"{quoted(email)} is not an email address like name@example.com.") from None
    user, new = User.objects.get_or_create(email=email, defaults={"password": make_password(None)})
    if new:
        EmailAddress.objects.create(user=user, email=email, primary=True, verified=proven)
    elif proven and EmailAddress.objects.filter(user=user, verified=False).update(verified=True):
        # An Admin who saw an invitation's link could have made this account in another's name.
        reset_sign_in(user)
    return user


def reset_sign_in(user: User) -> None:
    """Drops the password and the second factor, which also ends every session."""
    user.set_unusable_password()
    user.save(update_fields=["password"])
    Authenticator.objects.filter(user=user).delete()


@transaction.atomic
def set_role(organization: Organization, user: User, role: str) -> None:
    organization.lock_to_add()
    if role != Role.ADMIN:
        _keep_an_admin(organization, besides=user)
        _withdraw_invitations(organization, by=user)
    Membership.objects.update_or_create(
        organization=organization, user=user, defaults={"role": role}
    )


@transaction.atomic
def remove_member(organization: Organization, user: User) -> None:
    Organization.lock([organization.pk])
    _keep_an_admin(organization, besides=user)
    organization.memberships.filter(user=user).delete()
    _withdraw_invitations(organization, by=user)


def password_link(user: User) -> str:
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return absolute_url(reverse("account_reset_password_from_key", kwargs=key))


def _keep_an_admin(organization: Organization, besides: User) -> None:
    admins = organization.memberships.filter(role=Role.ADMIN).values_list("user", flat=True)
    if list(admins) == [besides.pk]:
        raise Refusal(
            f"{besides} is the only Admin of {organization}. Make someone else an Admin first."
        )


def _withdraw_invitations(organization: Organization, by: User) -> None:
    """Or a former Admin could come back through a link that they kept."""
    if not by.is_sales:
        organization.invitations.filter(invited_by=by, accepted_at=None).delete()
