"""Whether anything in an import counts towards anything that the customer has bought."""

from datetime import date

from common.dates import DAY, month_of
from common.workspace import open_workspace
from contracts.models import Allowance
from usage.metering.kinds import kind_of
from usage.models import EventFile, ReportedFigure, UsageImport
from usage.storage.event_format import read_event_files
from usage.storage.local_files import event_paths


def counts_towards_any_allowance(usage_import: UsageImport, organization_id: int) -> bool:
    allowances = Allowance.objects.filter(contract__organization=organization_id)
    allowances = allowances.select_related("meter", "contract")
    return any(_counts_towards(usage_import, allowance) for allowance in allowances)


def _counts_towards(usage_import: UsageImport, allowance: Allowance) -> bool:
    kind, contract = kind_of(allowance.meter), allowance.contract
    # What happened before a contract began is carried into its balances.
    start = date.min if kind.carries_forward else contract.start
    in_contract = {
        "app__organization": contract.organization_id,
        "month__range": (month_of(start), contract.end),
    }

    figures = ReportedFigure.objects.from_import(usage_import).filter(**in_contract)
    if figures.filter(meter=allowance.meter).exists():
        return True
    channels = figures.filter(meter=None).order_by().values_list("channel", flat=True).distinct()
    if kind.has_relevant_report(channels):
        return True

    files = EventFile.objects.from_import(usage_import).filter(**in_contract)
    if not files:
        return False
    with open_workspace() as workspace:
        first_relevant_event = workspace.run(
            "SELECT 1 FROM ($events) WHERE time >= $start AND time < $end LIMIT 1",
            events=kind.relevant_events(read_event_files(workspace, event_paths(files))),
            start=start,
            end=contract.end + DAY,
        )
    return bool(first_relevant_event)
