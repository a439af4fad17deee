from django import template

from accounts.models import Organization
from plans.models import Meter

register = template.Library()


@register.filter
def has_installs_meter(organization: Organization) -> bool:
    """Whether SKAN, which only changes how installs are counted, means anything to a customer."""
    return Meter.objects.contracted_by(organization.pk).filter(kind=Meter.Kind.INSTALLS).exists()
