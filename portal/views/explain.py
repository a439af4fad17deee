"""The Explain page, which shows why a period's figure is that number, and its downloads."""

from django.core.cache import cache
from django.core.files.storage import default_storage
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone

from accounts.access import OrganizationRequest, usage_access_required
from accounts.models import Organization
from common import formats
from common.dates import utc_today
from common.downloads.csv_export import csv_response
from common.queue import enqueue
from contracts.models import Contract, Status
from portal import explain_tables
from portal.charts.days import period_days_chart
from portal.views.plan import get_contract_or_404
from usage.explaining import who_was_counted
from usage.explaining.breakdown import Breakdown, break_down, imports_with_reported_figures
from usage.explaining.stored_events import duplicates_in, event_days, usage_by_app_and_day
from usage.metering.hidden_usage import hidden_in_month
from usage.metering.kinds import kind_of
from usage.metering.tallies import OTHERS
from usage.models import DailyUsage, RecountRequest
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.rows import ReportRow
from usage.tasks import CANNOT_BE_READ, add_tallies, make_who_was_counted_list, tallies_key

MAX_PARTS_SHOWN = 30
MAX_IMPORTS_SHOWN = 5
ASK_AGAIN_SECONDS = 60


@usage_access_required
def explain(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    contract, row = _get_row_or_404(request)
    can_list = who_was_counted.can_list(row.meter)
    if request.method == "POST" and can_list:
        wanted = who_was_counted.ask_for_list(organization, row.meter, row.period, timezone.now())
        enqueue(make_who_was_counted_list, wanted.pk)
        return redirect(f"{request.get_full_path()}#who")

    breakdown = _breakdown(organization, row)
    is_damaged = breakdown is None and cache.get(_tallies_key(organization, row)) == CANNOT_BE_READ
    parts = breakdown.parts.most_common() if breakdown else []
    shown_parts, other_parts = parts[:MAX_PARTS_SHOWN], parts[MAX_PARTS_SHOWN:]
    if other_parts:
        rest = sum(usage for _, usage in other_parts)
        by_name = dict(shown_parts)
        shown_parts = list((by_name | {OTHERS: by_name.get(OTHERS, 0) + rest}).items())
    is_staff, today = request.user.is_staff, utc_today()
    hidden_usage = hidden_in_month(organization, row.meter, row.period.month) if is_staff else []
    context = {
        "contract": contract,
        "has_ended": contract.status(today) == Status.TERMINATED,
        "row": row,
        "kind": kind_of(row.meter),
        "chart": period_days_chart(row),
        "breakdown": breakdown,
        "is_damaged": is_damaged,
        "is_waiting": breakdown is None and not is_damaged and _waits_for_worker(organization, row),
        "parts": shown_parts,
        "imports": _describe_imports(request, row),
        "hidden_usage": hidden_usage,
        "duplicates": duplicates_in(organization, row.period.month),
        "event_days": event_days(organization, row.meter, row.period, today) if is_staff else [],
        "can_list": can_list and not is_damaged,
        "counted_list": who_was_counted.current_list(organization, row.meter, row.period),
    }
    return render(request, "portal/explain.html", context)


@usage_access_required
def explain_csv(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    _, row = _get_row_or_404(request)
    name = request.GET.get("table", "explained")
    match name:
        case "explained":
            table = explain_tables.splits_table(row, _breakdown(organization, row))
        case "days":
            days_by_app = usage_by_app_and_day(organization, row.meter, row.period)
            table = explain_tables.days_table(row, days_by_app)
        case "steps":
            table = explain_tables.steps_table(row)
        case "channels" if kind_of(row.meter).reads_channel_reports:
            breakdown = _breakdown(organization, row)
            table = explain_tables.channels_table(breakdown.details if breakdown else [])
        case _:
            raise Http404
    return csv_response(table, _filename(organization, row, name))


@usage_access_required
def who_was_counted_csv(request: OrganizationRequest) -> HttpResponseBase:
    organization = request.access.organization
    _, row = _get_row_or_404(request)
    counted_list = who_was_counted.current_list(organization, row.meter, row.period)
    if counted_list and counted_list.path and not default_storage.exists(counted_list.path):
        counted_list.delete()  # The page then offers to make it again.
        counted_list = None
    if counted_list is None or not counted_list.path:
        page = reverse("portal:explain", args=[organization.slug])
        return redirect(f"{page}?{request.GET.urlencode()}#who")
    file = default_storage.open(counted_list.path)
    return FileResponse(file, as_attachment=True, filename=_filename(organization, row, "who"))


def _get_row_or_404(request: OrganizationRequest) -> tuple[Contract, ReportRow]:
    """The contract and the row that the query's `contract`, `meter` and `period` name."""
    usage = OrganizationUsage(request.access.organization, utc_today())
    contracts = usage.reportable_contracts(as_staff=request.user.is_staff)
    contract = get_contract_or_404(contracts, request.GET.get("contract"))
    for row in usage.without_future(usage.rows([contract], request.GET.get("meter", ""))):
        if row.period.start.isoformat() == request.GET.get("period"):
            return contract, row
    raise Http404


def _describe_imports(request: OrganizationRequest, row: ReportRow) -> list[str]:
    """The latest imports of ready-made figures. Only staff see the names of the vendor's files."""
    imports = list(
        imports_with_reported_figures(request.access.organization, row.meter, row.period)
    )
    descriptions = []
    for usage_import in imports[-MAX_IMPORTS_SHOWN:]:
        description = f"{usage_import} of {formats.day(usage_import.created_at)}"
        if request.user.is_staff:
            description += f" ({usage_import.name})"
        descriptions.append(description)
    if len(imports) > MAX_IMPORTS_SHOWN:
        descriptions.append(f"and in {len(imports) - MAX_IMPORTS_SHOWN} before those")
    return descriptions


def _breakdown(organization: Organization, row: ReportRow) -> Breakdown | None:
    """The figure split by source. None until a worker has made parts that add up to it."""
    breakdown = break_down(organization, row.meter, row.period)
    if breakdown is None:
        if cache.add(_tallies_key(organization, row), "asked", ASK_AGAIN_SECONDS):
            enqueue(add_tallies, organization.pk, row.meter.pk, str(row.period.month))
        return None
    return breakdown if breakdown.parts.total() == row.usage else None


def _waits_for_worker(organization: Organization, row: ReportRow) -> bool:
    month = row.period.month
    without_tally = DailyUsage.objects.billable().filter(meter=row.meter, tally__isnull=True)
    return any(
        rows.for_organization(organization).filter(month=month).exists()
        for rows in (without_tally, RecountRequest.objects.all())
    )


def _tallies_key(organization: Organization, row: ReportRow) -> str:
    return tallies_key(organization.pk, row.meter.pk, str(row.period.month))


def _filename(organization: Organization, row: ReportRow, suffix: str) -> str:
    return f"{organization.slug}-{row.meter.code}-{row.period.start}-{suffix}.csv"
