from typing import cast

from django import forms
from django.http import QueryDict

from accounts.models import Organization
from billing.charges import Charge
from common.money import format_money


class BillingDetailsForm(forms.ModelForm[Organization]):
    class Meta:
        model = Organization
        fields = ("billing_name", "billing_address", "tax_number")
        widgets = {"billing_address": forms.Textarea({"rows": 4})}


class WaiverForm(forms.Form):
    reason = forms.CharField(
        max_length=300, help_text="For your colleagues. The customer does not see it."
    )


class OverageWaiverForm(WaiverForm):
    charge = forms.ChoiceField(
        label="Period",
        help_text="All its overage is waived, also any that comes later. "
        "What was invoiced is credited at once.",
    )
    field_order = ["charge", "reason"]

    def __init__(self, data: QueryDict | None, charges: list[Charge]) -> None:
        super().__init__(data)
        cast("forms.ChoiceField", self.fields["charge"]).choices = [
            (charge.key, f"{charge.period}: {format_money(charge.cost, charge.currency)}")
            for charge in reversed(charges)
        ]
