from datetime import date
from typing import Self

from django.db import models
from django.db.models import F, Q

from accounts.models import Organization
from accounts.names import name_key


class PortfolioEntryQuerySet(models.QuerySet["PortfolioEntry"]):
    def up_to_date(self, today: date) -> Self:
        same_count = Q(counted_at=F("organization__last_update__changed_at"))
        never_counted = Q(organization__last_update__changed_at=None)
        return self.filter(same_count | never_counted, day=today)

    def search(self, text: str) -> Self:
        return self.filter(search_text__contains=name_key(text.replace("\0", "")))


class PortfolioEntry(models.Model):
    """What the portfolio filters and sorts an organization by, and the money that it adds up.

    It is good for one day and one count. A change of contract or an invoice deletes it.
    """

    organization = models.OneToOneField(Organization, models.CASCADE, primary_key=True)
    day = models.DateField()
    counted_at = models.DateTimeField(null=True)

    name = models.TextField()
    search_text = models.TextField()
    is_over = models.BooleanField()
    is_near = models.BooleanField()
    is_heading_over = models.BooleanField()
    is_ending = models.BooleanField()
    is_silent = models.BooleanField(default=False)
    uncovered_since = models.DateField(null=True, help_text="Of recent usage with no contract.")
    money = models.JSONField(default=dict, help_text="See sales/money.py.")

    # These are null without a current contract. Their names are the values of the page's `sort`.
    used = models.FloatField(null=True, help_text="The share of the limit that is used.")
    plan = models.TextField(null=True)  # noqa: DJ001
    passed = models.PositiveSmallIntegerField(null=True, help_text="Percent of the bucket's days.")
    expected = models.FloatField(null=True, help_text="The forecast, in percent of the limit.")
    overage = models.FloatField(null=True)
    currency = models.CharField(max_length=3, blank=True)
    fees = models.FloatField(null=True)
    cost = models.FloatField(null=True, help_text="Of the overage that is not yet invoiced.")
    renewal = models.PositiveIntegerField(null=True, help_text="Days until the contract ends.")

    objects = PortfolioEntryQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name
