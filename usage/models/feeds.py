from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Self

from django.db import models
from django.db.models import Exists, OuterRef

from accounts.models import App
from contracts.models import Contract

DAYS_KEPT = 10
DAYS_NEEDED = 3
MIN_WAIT_DAYS = 3


class FeedQuerySet(models.QuerySet["Feed"]):
    def overdue(self, today: date) -> Self:
        """Those that have sent nothing for too long, of billable apps under a current contract."""
        current = Contract.objects.signed().filter(
            organization=OuterRef("app__organization"), start__lte=today, end__gte=today
        )
        late = self.filter(Exists(current), silent_from__lte=today, app__archived_on=None)
        return late.exclude(app__not_billable_from__lte=today)

    def silent(self, today: date) -> Self:
        """The overdue ones, except where staff have marked the silence as expected."""
        return self.overdue(today).filter(is_silence_expected=False)


class Feed(models.Model):
    """When an app's usage has been arriving, whatever days the usage itself is of."""

    app = models.OneToOneField(App, models.CASCADE, primary_key=True, related_name="feed")
    last_at = models.DateTimeField()
    days = models.JSONField(default=list, help_text="The last 10 on which any arrived, in order.")
    silent_from = models.DateField(
        null=True, db_index=True, help_text="The day it turns silent, unless more arrives."
    )
    is_silence_expected = models.BooleanField(default=False, help_text="Until more arrives.")

    objects = FeedQuerySet.as_manager()

    class Meta:
        ordering = ("last_at", "app_id")

    def __str__(self) -> str:
        return self.app.full_name

    def add_arrival(self, now: datetime) -> None:
        # A day after today was written by a wrong clock, and would hide a silence until then.
        earlier = [day for day in map(date.fromisoformat, self.days) if day < now.date()]
        days = [*earlier, now.date()][-DAYS_KEPT:]
        self.last_at = now
        self.days = list(map(str, days))
        self.silent_from = first_silent_day(days)
        self.is_silence_expected = False


def first_silent_day(days: list[date]) -> date | None:
    """The first day on which the wait is over 3 days, and over 1.5 times the longest gap.

    A daily feed that last sent on May 12 is silent from May 16. A monthly file that last came on
    May 1, after a gap of 31 days, is silent from June 17.
    """
    if len(days) < DAYS_NEEDED:
        return None
    longest_gap = max((later - earlier).days for earlier, later in pairwise(days))
    return days[-1] + timedelta(days=max(MIN_WAIT_DAYS, longest_gap * 3 // 2) + 1)
