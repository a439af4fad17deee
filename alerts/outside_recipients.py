"""The webhook and the other addresses go on getting usage after whoever added them has left.

They are not removed unasked, since most are the organization's own. The Members and Alerts pages
ask about them, for as long as `AlertSettings.people_who_left` names anyone.
"""

from accounts.activity import record_activity
from accounts.models import User
from alerts.models import WEBHOOK, AlertSettings


def remove_recipient(alert_settings: AlertSettings, recipient: str, by: User) -> None:
    if recipient == WEBHOOK and alert_settings.webhook_url:
        removed = f"the webhook at {alert_settings.webhook_host}"
        alert_settings.webhook_url = alert_settings.webhook_secret = ""
        alert_settings.resume_webhook()
    elif recipient in alert_settings.others:
        removed = recipient
        alert_settings.others.remove(recipient)
    else:
        return
    alert_settings.save()
    record_activity(by, f"Stopped alerts to {removed}.", alert_settings.organization)


def keep_recipients(alert_settings: AlertSettings, by: User) -> None:
    alert_settings.people_who_left = []
    alert_settings.save(update_fields=["people_who_left"])
    record_activity(by, "Checked and kept the recipients of alerts.", alert_settings.organization)
