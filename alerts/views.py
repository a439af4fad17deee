from collections.abc import Iterable
from datetime import timedelta

from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from accounts.access import (
    OrganizationRequest,
    admin_required,
    invite_access_required,
    organization_view,
)
from accounts.activity import record_activity
from accounts.locking import locked
from alerts.forms import AlertSettingsForm
from alerts.models import Alert, AlertSettings
from alerts.outside_recipients import keep_recipients, remove_recipient
from alerts.raising import raise_test_alert
from alerts.tasks import check_alerts
from common.downloads.csv_export import CsvRows, csv_response, wants_csv
from common.forms import posted_data
from common.queue import enqueue
from common.sending import mail
from common.sending.deliveries import dispatch_deliveries

ALERTS_PER_PAGE = 25
TIME_BETWEEN_TESTS = timedelta(seconds=30)


@admin_required
def settings_and_history(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    form = AlertSettingsForm(
        posted_data(request), instance=AlertSettings.for_organization(organization)
    )
    if form.is_valid():
        with transaction.atomic():
            alert_settings = form.save()
            if changes := form.describe_changes():
                text = f"Changed the alert settings: {changes}."
                record_activity(request.user, text, organization)
        enqueue(check_alerts, organization.pk)  # Usage may have reached a new threshold already.
        if request.POST.get("action") == "test":
            _send_test(request, alert_settings)
        else:
            messages.success(request, "Saved.")
        return redirect(request.path)

    context = {
        "form": form,
        # Read again, since a form with errors has changed its own instance.
        "saved": AlertSettings.for_organization(organization),
        "mail_is_delivered": mail.is_delivered(),
        "page": _history_page(request),
    }
    return render(request, "alerts/settings.html", context)


@invite_access_required
@require_POST
def check_recipients(request: OrganizationRequest) -> HttpResponse:
    """Takes the answer to `parts/check_recipients.html`, from anyone who may remove a member."""
    organization = request.access.organization
    with locked(organization):
        alert_settings = AlertSettings.for_organization(organization)
        if alert_settings.people_who_left and "remove" in request.POST:
            remove_recipient(alert_settings, request.POST["remove"], request.user)
            messages.success(request, "That recipient gets no more alerts.")
        elif alert_settings.people_who_left and "keep" in request.POST:
            keep_recipients(alert_settings, request.user)
            messages.success(request, "Those recipients go on getting alerts.")
    page = "alerts:settings" if request.POST.get("page") == "alerts" else "accounts:members"
    return redirect(page, organization.slug)


@organization_view(lambda access: access.is_admin or access.user.is_sales)
def history(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    if wants_csv(request):
        alerts = organization.alerts.for_history()
        return csv_response(_history_table(alerts), f"{organization.slug}-alerts.csv")
    return render(request, "alerts/history.html", {"page": _history_page(request)})


def _history_page(request: OrganizationRequest) -> Page[Alert]:
    alerts = request.access.organization.alerts.for_history()
    return Paginator(alerts, ALERTS_PER_PAGE).get_page(request.GET.get("page"))


def _history_table(alerts: Iterable[Alert]) -> CsvRows:
    yield "at", "alert", "recipient", "sent_at", "problem", "withdrawn_at"
    for alert in alerts:
        cells = (alert.created_at, alert.title)
        for delivery in alert.deliveries.all():
            yield *cells, str(delivery), delivery.sent_at, delivery.error, alert.withdrawn_at
        if not alert.deliveries.all():
            yield *cells, None, None, alert.why_not_sent, alert.withdrawn_at


def _send_test(request: OrganizationRequest, alert_settings: AlertSettings) -> None:
    now = timezone.now()
    tests = alert_settings.organization.alerts.filter(kind=Alert.Kind.TEST)
    if tests.filter(created_at__gt=now - TIME_BETWEEN_TESTS).exists():
        messages.warning(request, "Saved. A test has just gone out: wait half a minute.")
        return
    raise_test_alert(alert_settings, now)
    dispatch_deliveries()
    messages.success(request, "Saved, and a test is on its way. Reload to see how it went.")
