"""The download of Usage by App's table. It is here because it has the overage cost."""

from decimal import Decimal

from django.http import Http404, HttpResponse

from accounts.access import OrganizationRequest, usage_access_required
from billing.overage_costs import app_costs
from common.dates import utc_today
from common.downloads.csv_export import CsvRows, csv_response
from common.quantities import plain
from contracts.models import Contract
from usage.reporting.app_shares import AppShares
from usage.reporting.organization_usage import OrganizationUsage
from usage.views.panel import UsagePanel
from usage.views.plan import get_contract_or_404


@usage_access_required
def app_shares_csv(request: OrganizationRequest) -> HttpResponse:
    usage = OrganizationUsage(request.access.organization, utc_today())
    contracts = usage.reportable_contracts(as_staff=request.user.is_staff)
    contract = get_contract_or_404(contracts, request.GET.get("contract"))
    panel = UsagePanel(usage, contract, request.GET, all_years_by_default=True)
    if not panel.rows:
        raise Http404
    shares = panel.app_shares
    costs = app_costs(contract, shares) if request.access.may_see_invoices else {}
    name = f"{usage.organization.slug}-apps-{shares.meter.code}-{shares.key}"
    return csv_response(_table(contract, shares, costs), f"{name}.csv")


def _table(contract: Contract, shares: AppShares, costs: dict[int, Decimal]) -> CsvRows:
    yield (
        *("contract_id", "meter", "period_start", "period_end", "app", "usage", "percent"),
        *("before_start", "before_end", "usage_before", "change", "overage_cost", "currency"),
    )
    days, before = shares.days, shares.days_before
    for share in shares.shares:
        yield (
            *(contract.reference, shares.meter.code, days.start, days.end, share.app.name),
            *(plain(share.usage), share.percent, before.start, before.end),
            plain(share.usage_before),
            share.change,  # A number, since text that starts with a minus sign would be escaped.
            *((costs.get(share.app.pk, 0), contract.currency) if costs else (None, None)),
        )
