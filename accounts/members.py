"""Giving people roles, and taking them away."""

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse

from accounts.activity import record_activity
from accounts.locking import locked
from accounts.models import Organization, Role, User
from common.errors import Refusal
from common.vendor import absolute_url


@transaction.atomic
def find_or_create_user(email: str, *, verified: bool = True) -> User:
    """The user with this address. `verified` says that the person is known to own the address."""
    email = email.strip().lower()
    try:
        User(email=email).clean_fields(exclude=["password"])
    except ValidationError:
        raise Refusal("email_invalid", email=email) from None
    user, created = User.objects.get_or_create(
        email=email, defaults={"password": make_password(None)}
    )
    unverified = EmailAddress.objects.filter(user=user, verified=False)
    if created:
        EmailAddress.objects.create(user=user, email=email, primary=True, verified=verified)
    elif verified and unverified.update(verified=True):
        # Someone who was shown an invitation's link could have made this account in another
        # person's name. Now that the real owner has come, they must be locked out.
        reset_sign_in(user)
        record_activity(None, f"Reset the sign-in of {user}, whose address had not been proved.")
    return user


def reset_sign_in(user: User) -> None:
    """Drops a user's password and second factor, which also ends all their sessions."""
    user.set_unusable_password()
    user.save(update_fields=["password"])
    Authenticator.objects.filter(user=user).delete()


def set_role(organization: Organization, user: User, role: str, by: User | None = None) -> None:
    with locked(organization, refuse_deleted=True):
        if role != Role.ADMIN:
            _refuse_if_only_admin(organization, user)
            _withdraw_invitations(organization, sent_by=user)
        organization.memberships.update_or_create(user=user, defaults={"role": role})
        record_activity(by, f"Gave {user} the role {Role(role).label}.", organization)


def remove_member(organization: Organization, user: User, by: User | None = None) -> None:
    with locked(organization):
        _refuse_if_only_admin(organization, user)
        organization.memberships.filter(user=user).delete()
        _withdraw_invitations(organization, sent_by=user)
        record_activity(by, f"Removed {user}.", organization)


def password_link(user: User) -> str:
    """A link that lets the user set a password. It works once."""
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return absolute_url(reverse("account_reset_password_from_key", kwargs=key))


def _refuse_if_only_admin(organization: Organization, user: User) -> None:
    admin_ids = organization.memberships.admins().values_list("user", flat=True)
    if list(admin_ids) == [user.pk]:
        raise Refusal("only_admin", user=user, organization=organization)


def _withdraw_invitations(organization: Organization, sent_by: User) -> None:
    """Deletes a former Admin's invitations, so that they cannot come back through a kept link."""
    if not sent_by.is_sales:
        organization.invitations.unanswered().filter(invited_by=sent_by).delete()
