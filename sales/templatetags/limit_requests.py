"""For the usage pages, which are in a lower layer and cannot import sales."""

from django import template

from contracts.models import Contract
from plans.models import Meter
from sales.models import LimitRequest

register = template.Library()


@register.simple_tag
def open_limit_request(contract: Contract, meter: Meter) -> LimitRequest | None:
    return contract.limit_requests.filter(meter=meter, closed_at=None).first()
