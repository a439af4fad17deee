from typing import Any

from django.dispatch import receiver

from accounts.signals import organizations_changing
from common.databases.bulk_saving import among
from sales.models import PortfolioEntry


@receiver(organizations_changing)
def outdate_portfolio_entries(ids: frozenset[int], **kwargs: Any) -> None:
    """Entries are marked and not deleted, so that a page being drawn loses no organization."""
    PortfolioEntry.objects.filter(pk__in=among(ids), is_outdated=False).update(is_outdated=True)
