from dataclasses import dataclass, replace
from datetime import date

from accounts.models import App, Organization
from common.workspace import open_workspace
from plans.models import Meter
from usage.metering.engine import Inputs, days_of, measure
from usage.models import EventFile


@dataclass(frozen=True)
class Sample:
    organization: Organization
    month: date
    by_app: list[tuple[App, int]]

    @property
    def figure(self) -> int:
        return sum(figure for _, figure in self.by_app)


def sample(meter: Meter, organization: Organization | None) -> Sample | None:
    """What a meter, saved or not, makes of an organization's latest month of events."""
    files = EventFile.objects.filter(
        **({"app__organization": organization} if organization else {})
    )
    if not (latest := files.order_by("month", "rows").last()):
        return None
    by_app = []
    for app in latest.app.organization.apps.filter(event_files__month=latest.month).distinct():
        inputs = replace(Inputs.of(app, latest.month, [meter]), reported=[])
        with open_workspace() as workspace:
            inputs.load(workspace)
            rows = measure(workspace, meter)
        by_app.append((app, sum(days_of(meter, rows, inputs))))
    return Sample(latest.app.organization, latest.month, by_app)
