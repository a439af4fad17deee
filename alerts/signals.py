from typing import Any

from django.db.models.signals import post_save
from django.dispatch import receiver

from accounts.models import Membership, Organization, User
from accounts.signals import access_ended
from alerts.models import AlertSettings
from usage.models import LastUpdate
from usage.signals import counting_finished


@receiver(counting_finished)
def check_alerts_after_counting(organization_id: int, **kwargs: Any) -> None:
    """Checks new figures at once, in the worker that counted them."""
    # Every process loads this module as it starts, and the tasks' own imports are slow.
    from alerts.tasks import check_alerts

    if LastUpdate.objects.unchecked_for_alerts().filter(organization=organization_id).exists():
        check_alerts(organization_id)


@receiver(post_save, sender=Membership)
def check_alerts_for_new_recipient(instance: Membership, **kwargs: Any) -> None:
    """An alert that had nobody to go to can be sent now. The next sweep sees to it."""
    LastUpdate.objects.filter(organization=instance.organization_id).update(alerts_checked=False)


@receiver(access_ended)
def ask_about_outside_recipients(
    organization: Organization, user: User, was_admin: bool, **kwargs: Any
) -> None:
    """Notes someone who has left, if alerts may still reach them."""
    alert_settings = AlertSettings.for_organization(organization)
    may_have_added_one = was_admin and alert_settings.has_outside_recipients
    is_reached = may_have_added_one or user.email in alert_settings.others
    if is_reached and user.email not in alert_settings.people_who_left:
        alert_settings.people_who_left.append(user.email)
        alert_settings.save(update_fields=["people_who_left"])
