from datetime import date
from typing import NamedTuple, Self, TypeVar

from django.db import models

from accounts.models import Organization

ModelT = TypeVar("ModelT", bound=models.Model)


class AppMonth(NamedTuple):
    """One app's calendar month: the piece in which events are stored and counted."""

    app_id: int
    month: date


class AppMonthQuerySet(models.QuerySet[ModelT]):
    """For models that have an `app` and a `month`."""

    def for_organization(self, organization: Organization | int) -> Self:
        return self.filter(app__organization=organization)

    def app_months(self) -> list[AppMonth]:
        """The different app-months of these rows, earliest month first."""
        pairs = self.order_by("month", "app_id").values_list("app", "month").distinct()
        return [AppMonth(app_id, month) for app_id, month in pairs]
