"""Why a period's figure is that number."""

from django.core.cache import cache
from django.core.files.storage import default_storage
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone

from accounts.access import OrganizationRequest
from common.csv_export import Rows, download
from common.dates import DAY, utc_today
from usage import tasks
from usage.explaining import who_was_counted as rosters
from usage.explaining.breakdown import Split, reporting_imports, split
from usage.metering.recount_requests import stale_months
from usage.models import Refresh, Roster
from usage.reporting.organization_usage import Account
from usage.reporting.report import Row
from usage.views.charts import days_chart
from usage.views.plan import usage_view

MOST_PARTS = 30
CACHED_SECONDS = 3600


@usage_view
def explain(request: OrganizationRequest) -> HttpResponse:
    organization, row = request.access.organization, _row(request)
    if request.method == "POST" and row.meter.has_units:
        tasks.send(
            tasks.make_roster, rosters.ask(organization, row.meter, row.period, timezone.now())
        )
        return redirect(f"{request.get_full_path()}#who")
    found = _split(request, row)
    parts = found.parts.most_common() if found else []
    if len(parts) > MOST_PARTS:
        parts[MOST_PARTS:] = [("All others", sum(usage for _, usage in parts[MOST_PARTS:]))]
    context = {
        "row": row,
        "chart": days_chart(row),
        "split": found,
        "parts": parts,
        "imports": reporting_imports(organization, row.meter, row.period),
        "roster": _roster(request, row),
    }
    return render(request, "usage/explain.html", context)


@usage_view
def explain_csv(request: OrganizationRequest) -> HttpResponse:
    row = _row(request)
    return download(_table(row, _split(request, row)), _filename(request, row, "explained"))


@usage_view
def roster_csv(request: OrganizationRequest) -> HttpResponseBase:
    row = _row(request)
    if not (roster := _roster(request, row)) or not roster.path:
        page = reverse("usage:explain", args=[request.access.organization.slug])
        return redirect(f"{page}?{request.GET.urlencode()}#who")
    return FileResponse(
        default_storage.open(roster.path),
        as_attachment=True,
        filename=_filename(request, row, "who"),
    )


def _row(request: OrganizationRequest) -> Row:
    account, wanted = Account(request.access.organization, utc_today()), request.GET
    visible = account.visible(as_staff=request.user.is_staff)
    contracts = [c for c in visible if c.reference == wanted.get("contract") and not c.draft]
    for row in account.begun(account.rows(contracts, wanted.get("meter", ""))):
        if str(row.period.start) == wanted.get("period"):
            return row
    raise Http404


def _split(request: OrganizationRequest, row: Row) -> Split | None:
    """None while the stored events hold more than the figure does."""
    organization = request.access.organization
    if stale_months(app__organization=organization, month=row.period.month):
        return None
    refresh = Refresh.objects.filter(organization=organization).first()
    counted_at = refresh and refresh.at.timestamp()
    key = f"split:{organization.pk}:{row.meter.pk}:{row.period.start}:{row.period.end}:{counted_at}"
    found: Split | None = cache.get_or_set(
        key, lambda: split(organization, row.meter, row.period), CACHED_SECONDS
    )
    return found if found and found.parts.total() == row.usage else None


def _roster(request: OrganizationRequest, row: Row) -> Roster | None:
    which = (request.access.organization, row.meter, row.period)
    roster = rosters.of_period(*which).first()
    return roster if roster and (not roster.path or roster.stamp == rosters.stamp(*which)) else None


def _table(row: Row, found: Split | None) -> Rows:
    yield "split", "name", "usage"
    yield from (("day", row.period.start + n * DAY, usage) for n, usage in enumerate(row.days))
    yield from (("app", app.name, usage) for app, usage in row.by_app)
    yield from (("source", *part) for part in (found.parts.most_common() if found else ()))


def _filename(request: OrganizationRequest, row: Row, what: str) -> str:
    return f"{request.access.organization.slug}-{row.meter.code}-{row.period.start}-{what}.csv"
