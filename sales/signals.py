from typing import Any

from django.dispatch import receiver

from billing.signals import approvals_wanted, ledger_changed
from common.dates import utc_today
from sales.models import PortfolioEntry


@receiver(ledger_changed)
def forget_portfolio_entry(organization_id: int, **kwargs: Any) -> None:
    """Its overage that is not yet invoiced has changed, and so may its held adjustments."""
    PortfolioEntry.objects.filter(organization=organization_id).delete()


@receiver(approvals_wanted)
def update_held_adjustments(**kwargs: Any) -> None:
    """An organization's held adjustments are stored whenever its portfolio entry is remade."""
    # Every process loads this module as it starts, and the portfolio's own imports are slow.
    from sales.portfolio_entries import update_entries

    update_entries(utc_today())
