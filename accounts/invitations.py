"""An invitation expires, works once, and never signs anyone in to an old account."""

from datetime import timedelta

from django.urls import reverse
from django.utils import timezone

from accounts.activity import record_activity
from accounts.locking import locked
from accounts.members import find_or_create_user
from accounts.models import Invitation, Organization, Role, User
from common.errors import Refusal
from common.sending import mail
from common.tokens import hashed, new_token
from common.vendor import absolute_url

LIFETIME = timedelta(days=7)
WHAT_ROLES_DO: dict[str, str] = {
    Role.ADMIN: "As an Admin you can see all of that, invite colleagues and set up alerts.",
    Role.MANAGER: "As a Manager you can see and download all of that.",
    Role.MEMBER: "As a Member you can sign in, and ask an Admin for access to those.",
}


def invite(organization: Organization, email: str, role: str, by: User) -> str | None:
    """Mails an invitation. If it cannot be mailed, returns its link for the sender to pass on."""
    email = email.lower()
    token = new_token()
    with locked(organization, refuse_deleted=True):
        if organization.memberships.filter(user__email=email).exists():
            raise Refusal("already_a_member", email=email)
        if email == by.email:
            raise Refusal("own_invitation")
        organization.invitations.filter(email=email).delete()
        invitation = organization.invitations.create(
            email=email,
            role=role,
            token_hash=hashed(token),
            invited_by=by,
            expires_at=timezone.now() + LIFETIME,
        )
        record_activity(by, f"Invited {email} as {invitation.get_role_display()}.", organization)
    link = absolute_url(reverse("accounts:invitation", args=[token]))
    context = {"invitation": invitation, "link": link, "what_role_does": WHAT_ROLES_DO[role]}
    if mail.try_to_send("accounts/mail/invitation", [email], context):
        return None
    # Whoever is shown the link could open it themselves, without owning the address.
    invitation.proves_address = False
    invitation.save(update_fields=["proves_address"])
    return link


def accept_invitation(invitation: Invitation, user: User) -> None:
    with locked(invitation.organization_id):
        usable = Invitation.objects.usable().filter(pk=invitation.pk, email=user.email)
        if not usable.exclude(invited_by=user).update(accepted_at=timezone.now()):
            raise Refusal("invitation_gone")
        memberships = invitation.organization.memberships
        memberships.get_or_create(user=user, defaults={"role": invitation.role})
        record_activity(user, "Accepted an invitation.", invitation.organization)


def accept_with_new_account(invitation: Invitation, password: str) -> User:
    with locked(invitation.organization_id):
        if User.objects.filter(email=invitation.email).exists():
            raise Refusal("account_exists")
        user = find_or_create_user(invitation.email, verified=invitation.proves_address)
        user.set_password(password)
        user.save()
        if not invitation.proves_address:
            record_shown_link(user, invitation.invited_by)
        accept_invitation(invitation, user)
    return user


def record_shown_link(account: User, shown_to: User) -> None:
    """Notes which staff may be able to sign in to an account, for the day that they leave.

    A customer who is shown a link may be one of the staff, signed in to an account that they
    opened earlier. So the new account is noted against whoever saw that customer's own link.
    """
    if shown_to.is_staff:
        staff = [shown_to]
    else:
        staff = [link.shown_to for link in shown_to.shown_links.all()]
    for person in staff:
        account.shown_links.get_or_create(shown_to=person)
