"""Trying a meter's definition on real events, before it is saved."""

from dataclasses import dataclass, replace
from datetime import date

import duckdb

from accounts.models import App, Organization
from common.errors import Refusal, first_line
from common.quantities import Quantity
from plans.models import Meter
from usage.metering.inputs import MonthInputs
from usage.metering.kinds import kind_of
from usage.models import EventFile


@dataclass(frozen=True)
class MeterSample:
    organization: Organization
    month: date
    by_app: list[tuple[App, Quantity]]

    @property
    def figure(self) -> Quantity:
        return sum(figure for _, figure in self.by_app)


def sample_meter(meter: Meter, organization: Organization | None) -> MeterSample | None:
    """Counts the latest month of events: this organization's, or else whoever has the latest."""
    files = EventFile.objects.all()
    if organization:
        files = files.for_organization(organization)
    latest = files.order_by("month", "rows").last()
    if latest is None:
        return None
    organization = latest.app.organization
    apps = organization.apps.filter(event_files__month=latest.month).distinct()
    by_app = [(app, _count(meter, app, latest.month)) for app in apps]
    return MeterSample(organization, latest.month, by_app)


def _count(meter: Meter, app: App, month: date) -> Quantity:
    inputs = replace(MonthInputs.fetch(app, month, [meter]), reported=[])
    kind = kind_of(meter)
    try:
        with inputs.load() as loaded:
            return sum(kind.daily_usage(inputs, kind.tally(loaded)))
    # A file from before checksums were kept is found to be damaged only when DuckDB reads it.
    except (Refusal, duckdb.Error, OSError, MemoryError) as error:
        reason = first_line(error).removesuffix(".")
        raise Refusal(
            "sample_unreadable", app=app, organization=app.organization, reason=reason
        ) from error
