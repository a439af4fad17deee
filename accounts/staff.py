"""The vendor's own people."""

from django.db import transaction

from accounts.activity import record_activity
from accounts.models import ApiKey, Invitation, StaffRole, User
from common.errors import Refusal
from common.messages import Message
from common.models import VendorSettings


@transaction.atomic
def set_staff_role(user: User, role: str, by: User | None = None) -> list[Message]:
    """A blank role takes it away. Returns a warning if that ends any of the user's keys."""
    owners = User.objects.filter(staff_role=StaffRole.OWNER).order_by("pk").select_for_update()
    if role != StaffRole.OWNER and list(owners) == [user]:
        raise Refusal("only_owner", user=user)
    old_role, was_sales = user.staff_role, user.is_sales
    user.staff_role = role
    user.save(update_fields=["staff_role"])
    if role:
        VendorSettings.objects.update(set_up_secret="")  # The set-up link never works again.
    if role and role != old_role:
        record_activity(by, f"Gave {user} the staff role {StaffRole(role).label}.")
    elif old_role and not role:
        record_activity(by, f"Removed {user} from the staff.")
    if user.is_sales or not was_sales:
        return []

    still_admin_of = user.memberships.admins().values("organization")
    sent = Invitation.objects.unanswered().filter(invited_by=user)
    sent.exclude(organization__in=still_admin_of).delete()
    keys = list(ApiKey.objects.crm_keys_of(user))
    return [Message("crm_keys_ended", user=user, keys=keys)] if keys else []
