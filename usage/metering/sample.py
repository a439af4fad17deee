"""Trying a meter's definition on real events, before it is saved."""

from dataclasses import dataclass, replace
from datetime import date

from accounts.models import App, Organization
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
    by_app = []
    for app in organization.apps.filter(event_files__month=latest.month).distinct():
        inputs = replace(MonthInputs.fetch(app, latest.month, [meter]), reported=[])
        with inputs.load() as month:
            by_app.append(
                (app, sum(kind_of(meter).daily_usage(inputs, kind_of(meter).tally(month))))
            )
    return MeterSample(organization, latest.month, by_app)
