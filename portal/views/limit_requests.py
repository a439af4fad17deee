"""The customer's page for asking for a higher limit."""

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts.access import OrganizationRequest, organization_view
from common.dates import utc_today
from common.forms import posted_data, refusal_as_form_error
from portal.forms import LimitRequestForm
from portal.panel import UsagePanel
from sales.limit_requests import ask_for_limit, suggested_limit
from sales.models import LimitRequest
from usage.reporting.organization_usage import OrganizationUsage


@organization_view(lambda access: access.may_ask_for_limit)
def ask(request: OrganizationRequest) -> HttpResponse:
    usage = OrganizationUsage(request.access.organization, utc_today())
    contract = usage.current_contract
    if contract is None:
        raise Http404
    panel = UsagePanel(usage, contract, request.GET, all_years_by_default=False)
    if not panel.is_in_force or panel.latest_bucket is None:
        raise Http404
    row, forecast = panel.latest_bucket.row, panel.forecast
    expected = forecast.end.expected if forecast else row.cumulative
    form = LimitRequestForm(
        posted_data(request),
        instance=LimitRequest(contract=contract, meter=panel.meter),
        initial={"limit": suggested_limit(row.limit, expected)},
        present_limit=row.limit,
    )
    query = {"meter": panel.meter.code}
    back_url = reverse("portal:current_plan", args=[usage.organization.slug], query=query)
    if form.is_valid():
        with refusal_as_form_error(form):
            ask_for_limit(form.instance, request.user)
            messages.success(request, "Your request has been sent to Sales.")
            return redirect(back_url)
    context = {"form": form, "panel": panel, "row": row, "back_url": back_url}
    return render(request, "portal/ask_for_limit.html", context)
