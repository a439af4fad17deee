"""Giving people roles, and taking them away."""

from allauth.account.forms import default_token_generator
from allauth.account.models import EmailAddress
from allauth.account.utils import user_pk_to_url_str
from allauth.mfa.models import Authenticator
from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from accounts.activity import record_activity
from accounts.keys import revoke_keys
from accounts.locking import locked
from accounts.models import ApiKey, Organization, Role, User
from accounts.signals import access_ended
from common.errors import Refusal
from common.messages import Message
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
    if created:
        EmailAddress.objects.create(user=user, email=email, primary=True, verified=verified)
    elif verified and _unproved_address(user).exists():
        # Someone who was shown an invitation's link could have made this account in another
        # person's name. Now that the real owner has come, they must be locked out.
        reset_sign_in(user)
        _unproved_address(user).update(verified=True)
        user.shown_links.all().delete()
        record_activity(None, f"Reset the sign-in of {user}, whose address had not been proved.")
    return user


@transaction.atomic
def reset_sign_in(user: User) -> None:
    """Drops a user's password and second factor, which also ends all their sessions."""
    user.set_unusable_password()
    user.save(update_fields=["password"])
    Authenticator.objects.filter(user=user).delete()
    end_access_of_unproved_holder(user)


@transaction.atomic
def end_access_of_unproved_holder(user: User) -> None:
    """Ends what an unproved account's last holder could keep using without its password."""
    if _unproved_address(user).exists():
        for organization in Organization.objects.with_member(user):
            _end_access(organization, user, by=None)


def set_role(
    organization: Organization, user: User, role: str, by: User | None = None
) -> list[Message]:
    """Returns a warning if the new role ends any of the user's keys."""
    warnings = []
    with locked(organization, refuse_deleted=True):
        if role != Role.ADMIN and _is_admin(organization, user):
            _refuse_if_only_admin(organization, user)
            warnings = _end_access(organization, user, by)
        organization.memberships.update_or_create(user=user, defaults={"role": role})
        record_activity(by, f"Gave {user} the role {Role(role).label}.", organization)
    return warnings


def remove_member(organization: Organization, user: User, by: User | None = None) -> list[Message]:
    """Returns a warning if that ends any of the user's keys."""
    with locked(organization):
        _refuse_if_only_admin(organization, user)
        warnings = _end_access(organization, user, by)
        organization.memberships.filter(user=user).delete()
        organization.invitations.unanswered().filter(email=user.email).delete()
        if not user.is_staff and not user.memberships.exists():
            end_password_links(user)
        record_activity(by, f"Removed {user}.", organization)
    return warnings


def password_link(user: User) -> str:
    """A link that lets the user set a password. It works once."""
    key = {"uidb36": user_pk_to_url_str(user), "key": default_token_generator.make_token(user)}
    return absolute_url(reverse("account_reset_password_from_key", kwargs=key))


def end_password_links(user: User) -> None:
    """Ends every link that has been made so far to set the user's password."""
    user.password_links_ended_at = timezone.now()
    user.save(update_fields=["password_links_ended_at"])


def _unproved_address(user: User) -> QuerySet[EmailAddress]:
    addresses: QuerySet[EmailAddress] = EmailAddress.objects.filter(user=user, verified=False)
    return addresses


def _is_admin(organization: Organization, user: User) -> bool:
    return organization.memberships.admins().filter(user=user).exists()


def _refuse_if_only_admin(organization: Organization, user: User) -> None:
    admin_ids = organization.memberships.admins().values_list("user", flat=True)
    if list(admin_ids) == [user.pk]:
        raise Refusal("only_admin", user=user, organization=organization)


def _end_access(organization: Organization, user: User, by: User | None) -> list[Message]:
    """Ends a member's keys and invitations for good. Call it while they still have their role."""
    if not user.is_sales:
        organization.invitations.unanswered().filter(invited_by=user).delete()
    keys = revoke_keys(organization.keys.made_by(user, ApiKey.Kind.READ), by)
    was_admin = _is_admin(organization, user)
    access_ended.send(Organization, organization=organization, user=user, was_admin=was_admin)
    return [Message("read_keys_ended", user=user, keys=keys)] if keys else []
