"""The vendor's own people."""

from django.db import transaction

from accounts.activity import record_activity
from accounts.keys import revoke_keys
from accounts.members import end_password_links
from accounts.models import ApiKey, Invitation, StaffRole, User
from common.errors import Refusal
from common.messages import Message
from common.models import VendorSettings


@transaction.atomic
def set_staff_role(user: User, role: str, by: User | None = None) -> list[Message]:
    """A blank role takes it away. Returns warnings of the access that ends, and that is left."""
    owners = User.objects.filter(staff_role=StaffRole.OWNER).order_by("pk").select_for_update()
    if role != StaffRole.OWNER and list(owners) == [user]:
        raise Refusal("only_owner", user=user)
    was = User(staff_role=user.staff_role)
    user.staff_role = role
    user.save(update_fields=["staff_role"])
    if role:
        VendorSettings.objects.update(set_up_secret="")  # The set-up link never works again.
    if role and role != was.staff_role:
        record_activity(by, f"Gave {user} the staff role {StaffRole(role).label}.")
    elif was.is_staff and not role:
        record_activity(by, f"Removed {user} from the staff.")

    warnings = []
    if was.is_staff and not user.is_staff:
        end_password_links(user)
    if was.is_sales and not user.is_sales:
        warnings += _end_sales_access(user, by)
    if was.is_operations and not user.is_operations:
        warnings += _warn_of_ingest_keys(user)
    if was.is_owner and not user.is_owner:
        warnings += _end_owners_access(user)
    if role != was.staff_role and (links := list(user.links_seen.to_check())):
        accounts = [link.account for link in links]
        warnings.append(Message("accounts_to_check", user=user, accounts=accounts))
    return warnings


def _end_sales_access(user: User, by: User | None) -> list[Message]:
    still_admin_of = user.memberships.admins().values("organization")
    sent = Invitation.objects.unanswered().filter(invited_by=user)
    sent.exclude(organization__in=still_admin_of).delete()
    keys = revoke_keys(ApiKey.objects.made_by(user, ApiKey.Kind.CRM), by)
    return [Message("crm_keys_ended", user=user, keys=keys)] if keys else []


def _warn_of_ingest_keys(user: User) -> list[Message]:
    """Ingest keys outlast their maker's role, since revoking one would lose customers' usage."""
    keys = list(ApiKey.objects.made_by(user, ApiKey.Kind.INGEST))
    return [Message("ingest_keys_known", user=user, keys=keys)] if keys else []


def _end_owners_access(user: User) -> list[Message]:
    """An Owner may have kept colleagues' password links, and may control the vendor's webhook."""
    for colleague in User.objects.staff().filter(shown_links__shown_to=user):
        end_password_links(colleague)
    host = VendorSettings.load().webhook_host
    return [Message("vendor_webhook_known", user=user, host=host)] if host else []
