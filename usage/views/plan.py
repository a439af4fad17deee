from datetime import date

from django.conf import settings
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.text import slugify

from accounts.access import OrganizationRequest, organization_view
from common.csv_export import download
from common.dates import utc_today
from contracts.models import Contract, Status
from contracts.summary import Summary
from usage.reporting.csv_tables import usage_table
from usage.reporting.freshness import Freshness
from usage.reporting.organization_usage import Account
from usage.reporting.pipelines import pipelines, pipelines_table
from usage.views.panel import UsagePanel

usage_view = organization_view(lambda access: access.may_see_usage)


@usage_view
def current_plan(request: OrganizationRequest) -> HttpResponse:
    account = Account(request.access.organization, utc_today())
    for contract in account.having(Status.CURRENT):
        context = {
            "summary": Summary(contract, account.today),
            "panel": UsagePanel(account, contract, request.GET, whole_by_default=False),
            "freshness": Freshness.of(account.organization, timezone.now()),
        }
        return render(request, "usage/current_plan.html", context)
    nearest = [*account.having(Status.UPCOMING)[:1], *account.having(Status.TERMINATED)[-1:]]
    listed = account.history(as_staff=request.user.is_staff)
    others = [(Summary(contract, account.today), contract in listed) for contract in nearest]
    return render(request, "usage/no_current_plan.html", {"others": others})


@usage_view
def history(request: OrganizationRequest) -> HttpResponse:
    account = Account(request.access.organization, utc_today())
    listed = account.history(as_staff=request.user.is_staff)
    context = {
        "summaries": [Summary(contract, account.today) for contract in reversed(listed)],
        "since": settings.HISTORY_SINCE,
    }
    if reference := request.GET.get("contract"):
        context["opened"] = opened = _named(reference, listed)
        if opened.status(account.today) in (Status.CURRENT, Status.TERMINATED):
            context["panel"] = UsagePanel(account, opened, request.GET, whole_by_default=True)
            context["freshness"] = Freshness.of(account.organization, timezone.now())
    return render(request, "usage/history.html", context)


@usage_view
def usage_csv(request: OrganizationRequest) -> HttpResponse:
    account = Account(request.access.organization, utc_today())
    contracts = [c for c in account.visible(as_staff=request.user.is_staff) if not c.draft]
    name = [account.organization.slug, "usage"]
    if reference := request.GET.get("contract"):
        contract = _named(reference, contracts)
        name.append(slugify(contract.reference))
        if "meter" in request.GET or "year" in request.GET:
            panel = UsagePanel(account, contract, request.GET, whole_by_default=True)
            rows = panel.selected
            name.append(panel.meter.code)
        else:
            rows = account.rows([contract])
    else:
        rows = account.rows(contracts)
    by_app = request.GET.get("by") == "app"
    table = usage_table(account.begun(rows), by_app=by_app)
    return download(table, f"{'-'.join(name)}{'-by-app' if by_app else ''}.csv")


@usage_view
def pipelines_csv(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    try:
        month = date.fromisoformat(request.GET.get("month", f"{utc_today():%Y-%m}") + "-01")
    except ValueError:
        raise Http404 from None
    table = pipelines_table(pipelines(organization, month))
    return download(table, f"{organization.slug}-pipelines-{month:%Y-%m}.csv")


def _named(reference: str, contracts: list[Contract]) -> Contract:
    for contract in contracts:
        if contract.reference == reference:
            return contract
    raise Http404
