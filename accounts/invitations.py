"""Invitations expire, work once, and never open an account that exists."""

import logging
from datetime import timedelta

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone

from accounts.models import Invitation, Organization, User
from common import mail
from common.errors import Refusal
from common.tokens import hashed, new_token
from common.vendor import absolute_url

logger = logging.getLogger(__name__)

LIFETIME = timedelta(days=7)


def open_invitations() -> QuerySet[Invitation]:
    return Invitation.objects.filter(accepted_at=None, expires_at__gt=timezone.now())


def invite(organization: Organization, email: str, role: str, by: User) -> str | None:
    """Returns the link if it could not be mailed, for the sender to pass on."""
    email, token = email.lower(), new_token()
    with transaction.atomic():
        organization.lock_to_add()
        if organization.memberships.filter(user__email=email).exists():
            raise Refusal(f"{email} is a member already. An Admin can change their role.")
        organization.invitations.filter(email=email).delete()
        invitation = organization.invitations.create(
            email=email,
            role=role,
            token_hash=hashed(token),
            invited_by=by,
            expires_at=timezone.now() + LIFETIME,
        )
    link = absolute_url(reverse("accounts:invitation", args=[token]))
    try:
        mail.send("accounts/mail/invitation", [email], {"invitation": invitation, "link": link})
        if mail.is_delivered():
            return None
    except OSError as error:
        logger.warning("An invitation could not be mailed: %s", error)
    invitation.proves_address = by.is_staff
    invitation.save(update_fields=["proves_address"])
    return link


@transaction.atomic
def accept(invitation: Invitation, user: User) -> None:
    Organization.lock([invitation.organization_id])
    unused = open_invitations().filter(pk=invitation.pk, email=user.email)
    if not unused.update(accepted_at=timezone.now()):
        raise Refusal("This invitation no longer works. Ask for a new one.")
    invitation.organization.memberships.get_or_create(user=user, defaults={"role": invitation.role})
