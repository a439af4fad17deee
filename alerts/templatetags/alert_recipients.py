from django import template

from accounts.models import Organization
from alerts.models import AlertSettings

register = template.Library()


@register.inclusion_tag("alerts/parts/check_recipients.html")
def check_recipients(organization: Organization, page: str) -> dict[str, object]:
    """Asks whether alerts should go on reaching recipients that a former member may control."""
    return {"alert_settings": AlertSettings.for_organization(organization), "page": page}
