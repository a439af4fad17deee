from typing import Any

from django.dispatch import receiver

from billing.signals import ledger_changed
from sales.models import PortfolioEntry


@receiver(ledger_changed)
def forget_portfolio_entry(organization_id: int, **kwargs: Any) -> None:
    """Its overage that is not yet invoiced has changed, and so may its held adjustments."""
    PortfolioEntry.objects.filter(organization=organization_id).delete()
