"""The two tabs of Plan & Usage, and their downloads."""

from datetime import date
from typing import Any

from django.conf import settings
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.text import slugify

from accounts.access import OrganizationRequest, usage_access_required
from common.dates import utc_today
from common.downloads.csv_export import csv_response, wants_csv
from contracts.models import Contract, Status
from contracts.summary import ContractSummary
from portal.app_share_tables import app_shares_table
from portal.panel import UsagePanel
from usage.reporting.contract_usage import usage_by_contract
from usage.reporting.csv_tables import (
    contracts_table,
    running_days_table,
    usage_by_app_table,
    usage_table,
)
from usage.reporting.freshness import Freshness
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.pipelines import list_pipelines, pipelines_table


@usage_access_required
def current_plan(request: OrganizationRequest) -> HttpResponse:
    usage = OrganizationUsage(request.access.organization, utc_today())
    contract = usage.current_contract
    if contract is None:
        return _no_current_plan(request, usage)
    context = {
        "summary": ContractSummary(contract, usage.today),
        "panel": _panel(request, usage, contract, all_years_by_default=False),
        "freshness": Freshness.fetch(usage.organization, timezone.now()),
    }
    return render(request, "portal/current_plan.html", context)


def _no_current_plan(request: OrganizationRequest, usage: OrganizationUsage) -> HttpResponse:
    """Points to the next contract and the last one, with links if Usage History has them."""
    next_one = usage.contracts_with_status(Status.UPCOMING)[:1]
    last_one = usage.contracts_with_status(Status.TERMINATED)[-1:]
    in_history = usage.history_contracts(as_staff=request.user.is_staff)
    others = [
        (ContractSummary(contract, usage.today), contract in in_history)
        for contract in next_one + last_one
    ]
    return render(request, "portal/no_current_plan.html", {"others": others})


@usage_access_required
def history(request: OrganizationRequest) -> HttpResponse:
    usage = OrganizationUsage(request.access.organization, utc_today())
    contracts = usage.history_contracts(as_staff=request.user.is_staff)
    rows = usage.rows([contract for contract in contracts if not contract.draft])
    used = usage_by_contract(usage.without_future(rows), usage.today)
    listed = [
        (ContractSummary(contract, usage.today), used.get(contract.reference, []))
        for contract in reversed(contracts)
    ]
    if wants_csv(request):
        return csv_response(contracts_table(listed), f"{usage.organization.slug}-contracts.csv")
    context = {"listed": listed, "since": settings.HISTORY_SINCE}
    if reference := request.GET.get("contract"):
        opened = get_contract_or_404(contracts, reference)
        context["opened"] = opened
        if opened.status(usage.today) in (Status.CURRENT, Status.TERMINATED):
            context["panel"] = _panel(request, usage, opened, all_years_by_default=True, rows=rows)
            context["freshness"] = Freshness.fetch(usage.organization, timezone.now())
    return render(request, "portal/history.html", context)


@usage_access_required
def usage_csv(request: OrganizationRequest) -> HttpResponse:
    usage = OrganizationUsage(request.access.organization, utc_today())
    contracts = usage.reportable_contracts(as_staff=request.user.is_staff)
    filename = f"{usage.organization.slug}-usage"
    if reference := request.GET.get("contract"):
        contracts = [get_contract_or_404(contracts, reference)]
        filename += f"-{slugify(reference)}"
    if reference and ("meter" in request.GET or "year" in request.GET):
        panel = _panel(request, usage, contracts[0], all_years_by_default=True)
        rows = panel.rows
        filename += f"-{panel.meter.code}"
        if panel.by_day:
            table = running_days_table(rows[-1], panel.running_days)
            return csv_response(table, f"{filename}-by-day.csv")
    else:
        rows = usage.without_future(usage.rows(contracts))
    if request.GET.get("by") == "app":
        return csv_response(usage_by_app_table(rows), f"{filename}-by-app.csv")
    return csv_response(usage_table(rows), f"{filename}.csv")


@usage_access_required
def app_shares_csv(request: OrganizationRequest) -> HttpResponse:
    usage = OrganizationUsage(request.access.organization, utc_today())
    contracts = usage.reportable_contracts(as_staff=request.user.is_staff)
    contract = get_contract_or_404(contracts, request.GET.get("contract"))
    panel = _panel(request, usage, contract, all_years_by_default=True)
    if not panel.rows:
        raise Http404
    shares = panel.app_shares
    filename = f"{usage.organization.slug}-apps-{shares.meter.code}-{shares.key}.csv"
    return csv_response(app_shares_table(contract, shares, panel.app_costs), filename)


@usage_access_required
def pipelines_csv(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    year_and_month = request.GET.get("month", f"{utc_today():%Y-%m}")
    try:
        month = date.fromisoformat(f"{year_and_month}-01")
    except ValueError:
        raise Http404 from None
    table = pipelines_table(list_pipelines(organization, month))
    return csv_response(table, f"{organization.slug}-pipelines-{month:%Y-%m}.csv")


def _panel(
    request: OrganizationRequest, usage: OrganizationUsage, contract: Contract, **options: Any
) -> UsagePanel:
    """The panel that the query selects. It has money only for those who may see invoices."""
    with_money = request.access.may_see_invoices
    return UsagePanel(usage, contract, request.GET, with_money=with_money, **options)


def get_contract_or_404(contracts: list[Contract], reference: str | None) -> Contract:
    for contract in contracts:
        if contract.reference == reference:
            return contract
    raise Http404
