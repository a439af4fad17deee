from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, owner_required
from accounts.activity import record_changes
from billing.issuing import name_unnamed_invoices
from common.forms import posted_data
from common.models import VendorSettings, WebhookEvent
from common.sending import mail
from common.sending.deliveries import dispatch_deliveries
from common.sending.vendor_webhook import record_webhook_events
from owner.forms import SettingsForm

WEBHOOK_EVENTS_SHOWN = 5


@owner_required
def edit_settings(request: SignedInRequest) -> HttpResponse:
    form = SettingsForm(posted_data(request), request.FILES or None, instance=VendorSettings.load())
    if form.is_valid():
        with transaction.atomic():
            form.save()
            name_unnamed_invoices()
            record_changes(request.user, "the settings", form)
        messages.success(request, "The settings are saved.")
        if request.POST.get("action") == "test-webhook":
            record_webhook_events([("test", {"text": "Your webhook works."})])
            dispatch_deliveries()
        return redirect(request.path)
    context = {
        "form": form,
        "saved": VendorSettings.load(),  # A form with errors has changed its own instance.
        "webhook_events": WebhookEvent.objects.reverse()[:WEBHOOK_EVENTS_SHOWN],
        "mail_is_delivered": mail.is_delivered(),
        "sender": settings.DEFAULT_FROM_EMAIL,
    }
    return render(request, "owner/settings.html", context)


@owner_required
@require_POST
def send_test_mail(request: SignedInRequest) -> HttpResponse:
    try:
        mail.send("owner/mail/test", [request.user.email], {})
    except OSError as error:
        mail.note_failure(error)
        why, reply = mail.describe_failure(error).for_page(), mail.server_reply(error).rstrip(".")
        messages.error(
            request, f"The test mail was not sent. {why} {reply}. Check EMAIL_URL and EMAIL_FROM."
        )
    else:
        if mail.is_delivered():
            messages.success(request, f"The mail server took a test mail for {request.user}.")
        else:
            messages.warning(
                request,
                f"The test mail was only written to {settings.EMAIL_FILE_PATH}. "
                "Set EMAIL_URL to send mail.",
            )
    return redirect("owner:settings")
