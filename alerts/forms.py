import re
from typing import Any

from django import forms
from django.core.validators import validate_email

from alerts.models import AlertSettings
from common.formats import quoted
from common.forms import clean_webhook_url

MAX_LIST_ITEMS = 20
MAX_EMAIL_LENGTH = 254


class TextListField(forms.CharField):
    """A list that is typed as text: "A, b; a" gives ["a", "b"]."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        text = super().clean(value).lower()
        items = list(dict.fromkeys(re.findall(r"[^,;\s]+", text)))
        if len(items) > MAX_LIST_ITEMS:
            raise forms.ValidationError(f"List up to {MAX_LIST_ITEMS}.")
        return items


class AlertSettingsForm(forms.ModelForm[AlertSettings]):
    thresholds = TextListField(
        label="Alert at these percentages of a limit",
        required=False,
        help_text="Like 80, 100. Blank for none.",
    )
    others = TextListField(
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
        thresholds = set()
        for item in self.cleaned_data["thresholds"]:
            if item == "%":  # "80 %" has been split into two items.
                continue
            number = item.removesuffix("%")
            if not re.fullmatch(r"[1-9][0-9]{0,2}", number):
                raise forms.ValidationError(
                    f"{quoted(number)} is not a whole number from 1 to 999."
                )
            thresholds.add(int(number))
        return sorted(thresholds)

    def clean_others(self) -> list[str]:
        addresses: list[str] = self.cleaned_data["others"]
        for address in addresses:
            if not _is_email_address(address):
                raise forms.ValidationError(f"{quoted(address)} is not an email address.")
        return addresses

    def clean_webhook_url(self) -> str:
        return clean_webhook_url(self)

    def describe_changes(self) -> str:
        """For the activity log, like "Also email (cfo@example.com), Webhook (none)"."""
        return ", ".join(
            f"{self[name].label} ({self._describe(name)})"
            for name, value in self.cleaned_data.items()
            if value != self.initial[name]
        )

    def _describe(self, name: str) -> str:
        value = self.instance.webhook_host if name == "webhook_url" else self.cleaned_data[name]
        if isinstance(value, bool):
            return "yes" if value else "no"
        return str(self.fields[name].prepare_value(value)) or "none"


def _is_email_address(text: str) -> bool:
    try:
        validate_email(text)
    except forms.ValidationError:
        return False
    return len(text) <= MAX_EMAIL_LENGTH
