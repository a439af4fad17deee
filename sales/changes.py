"""Changing a contract or an app, with all that follows from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from django.db import transaction

from accounts.models import App, Organization
from usage.metering.recount import contracted_meters
from usage.store.staleness import AppMonth, mark_stale, stored_months
from usage.tasks import wake_workers


@contextmanager
def changing_contracts(organization: Organization) -> Iterator[None]:
    """Locks the organization. If the change brings a new meter, stored months are counted anew."""
    with transaction.atomic():
        Organization.lock([organization.pk])
        counted = set(contracted_meters(organization.pk))
        yield
        if set(contracted_meters(organization.pk)) - counted:
            _recount(stored_months(app__organization=organization), "a change of contract")


@transaction.atomic
def set_skan_overlap(app: App, since: date | None) -> None:
    Organization.lock([app.organization_id])
    app.refresh_from_db()
    if since != app.skan_overlap_since:
        first = min(month for month in (since, app.skan_overlap_since) if month)
        app.skan_overlap_since = since
        app.save(update_fields=["skan_overlap_since"])
        _recount(stored_months(app=app, month__gte=first), "a change to SKAN Attribution Overlap")


def _recount(app_months: set[AppMonth], cause: str) -> None:
    mark_stale(app_months, cause)
    transaction.on_commit(lambda: wake_workers(sorted(app_months)))
