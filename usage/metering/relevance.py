"""Whether anything that a customer has bought counts any of an import."""

from datetime import date
from pathlib import Path

from common.dates import DAY, month_of
from common.workspace import open_workspace
from contracts.models import Allowance
from plans.models import Meter
from usage.metering.arithmetic import NO_AD_CHANNEL
from usage.metering.queries import Query
from usage.models import EventFile, Import, ReportedFigure
from usage.storage.event_format import view_files
from usage.storage.local_files import event_paths


def counts_for_anything(batch: Import, organization_id: int) -> bool:
    own = {"source__batch": batch, "app__organization": organization_id}
    allowances = Allowance.objects.filter(contract__organization=organization_id)
    for allowance in allowances.select_related("meter", "contract"):
        meter, contract = allowance.meter, allowance.contract
        # What happened before a contract is carried into its balances.
        start = date.min if meter.kind == Meter.Kind.BALANCE else contract.start
        months = (month_of(start), contract.end)
        figures = ReportedFigure.objects.filter(month__range=months, **own)
        reports = figures.filter(meter=None).exclude(channel__in=NO_AD_CHANNEL)
        files = EventFile.objects.filter(month__range=months, **own)
        if (
            figures.filter(meter=meter).exists()
            or (meter.kind == Meter.Kind.INSTALLS and reports.exists())
            or (files and _has_events(meter, event_paths(files), start, contract.end))
        ):
            return True
    return False


def _has_events(meter: Meter, paths: list[Path], start: date, end: date) -> bool:
    query = Query(meter)
    needs = "true"
    if meter.kind == Meter.Kind.INSTALLS:
        needs = f"channel NOT IN {NO_AD_CHANNEL}"
    elif meter.kind == Meter.Kind.BALANCE:
        needs = "coalesce(device, pass) IS NOT NULL"
    elif meter.kind == Meter.Kind.UNIQUE:
        names = meter.field.split("+")[:1] if meter.field else ["device", "user"]
        needs = " OR ".join(f"{query.column(name)} IS NOT NULL" for name in names)
    sql = f"""
        SELECT 1 FROM ({query.matching()})
        WHERE ({needs}) AND time >= $start AND time < $end LIMIT 1
    """
    with open_workspace() as workspace:
        view_files(workspace, "events", paths)
        return bool(workspace.run(sql, start=start, end=end + DAY, **query.values))
