import re
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.core.validators import validate_email
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from accounts.access import OrganizationRequest, organization_view
from alerts import content, raising, webhooks
from common import mail
from common.formats import quoted
from common.forms import refusal_as_error, submitted
from usage import tasks
from usage.models import Alert, AlertSettings

PER_PAGE, MOST_LISTED = 25, 20
BETWEEN_TESTS = timedelta(seconds=30)


class ListField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        items = list(dict.fromkeys(re.findall(r"[^,;\s]+", super().clean(value).lower())))
        if len(items) > MOST_LISTED:
            raise forms.ValidationError(f"List up to {MOST_LISTED}.")
        return items


class SettingsForm(forms.ModelForm[AlertSettings]):
    thresholds = ListField(
        label="Alert at these percentages of a limit",
        required=False,
        help_text="Like 80, 100. Blank for none.",
    )
    others = ListField(
        label="Also email", required=False, help_text="Addresses, separated by commas."
    )
    webhook_url = forms.URLField(
        label="Webhook",
        max_length=500,
        required=False,
        assume_scheme="https",
        help_text="Your own, or a Slack incoming webhook.",
    )

    class Meta:
        model = AlertSettings
        fields = ("thresholds", "on_forecast", "to_admins", "to_managers", "others", "webhook_url")

    def clean_thresholds(self) -> list[int]:
        texts = [text.removesuffix("%") for text in self.cleaned_data["thresholds"] if text != "%"]
        if bad := [text for text in texts if not re.fullmatch(r"[1-9][0-9]{0,2}", text)]:
            raise forms.ValidationError(f"{quoted(bad[0])} is not a whole number from 1 to 999.")
        return sorted(set(map(int, texts)))

    def clean_others(self) -> list[str]:
        for address in self.cleaned_data["others"]:
            try:
                validate_email(address if len(address) <= 254 else "")
            except forms.ValidationError:
                raise forms.ValidationError(f"{quoted(address)} is not an email address.") from None
        return list(self.cleaned_data["others"])

    def clean_webhook_url(self) -> str:
        url: str = self.cleaned_data["webhook_url"]
        if url and url != self.instance.webhook_url:
            with refusal_as_error(self, "webhook_url"):
                webhooks.vetted_address(url)
                self.instance.webhook_secret = webhooks.new_secret()
        return url


@organization_view(lambda access: access.is_admin)
def alerts(request: OrganizationRequest) -> HttpResponse:
    organization, now = request.access.organization, timezone.now()
    form = SettingsForm(submitted(request), instance=AlertSettings.of(organization))
    if form.is_valid():
        wishes = form.save()
        tasks.send(tasks.check_alerts, organization.pk)
        if request.POST.get("action") != "test":
            messages.success(request, "Saved.")
        elif organization.alerts.filter(kind=Alert.Kind.TEST, created_at__gt=now - BETWEEN_TESTS):
            messages.warning(request, "Saved. A test has just gone out: wait half a minute.")
        else:
            with transaction.atomic():
                raising.record(
                    wishes, now, kind=Alert.Kind.TEST, content=content.trial(organization)
                )
            tasks.wake_senders()
            messages.success(request, "Saved, and a test is on its way. Reload to see how it went.")
        return redirect(request.path)
    sent = organization.alerts.prefetch_related("deliveries")
    context = {
        "form": form,
        "saved": AlertSettings.of(organization),
        "mail_is_delivered": mail.is_delivered(),
        "page": Paginator(sent, PER_PAGE).get_page(request.GET.get("page")),
    }
    return render(request, "alerts/settings.html", context)
