"""Whether anything in an import counts towards anything that the customer has bought."""

from datetime import date

from common.databases.workspace import open_workspace
from common.dates import DAY, month_of
from contracts.models import Contract
from contracts.periods import Span
from plans.models import Meter
from usage.metering.kinds import kind_of
from usage.models import EventFile, ReportedFigure, UsageImport
from usage.storage.event_format import read_event_files
from usage.storage.local_files import event_paths


def counts_towards_any_allowance(usage_import: UsageImport, organization_id: int) -> bool:
    return any(
        _counts_towards(usage_import, organization_id, meter, span)
        for contract in Contract.objects.with_terms().filter(organization=organization_id)
        for meter in contract.terms.meters
        for span in contract.terms.spans_of(meter)
    )


def _counts_towards(
    usage_import: UsageImport, organization_id: int, meter: Meter, span: Span
) -> bool:
    kind = kind_of(meter)
    # What happened before an allowance began is carried into its balances.
    start = date.min if kind.carries_forward else span.start
    in_contract = {
        "app__organization": organization_id,
        "month__range": (month_of(start), span.end),
    }

    figures = ReportedFigure.objects.from_import(usage_import).filter(**in_contract)
    if figures.filter(meter=meter).exists():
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
            end=span.end + DAY,
        )
    return bool(first_relevant_event)
