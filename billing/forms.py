import re
from typing import Any, cast

from django import forms
from django.db.models import Q
from django.http import QueryDict

from accounts.models import Organization
from accounts.names import name_key
from billing.charges import Charge
from billing.models import Invoice, InvoiceQuerySet
from common.forms import SearchField
from common.money import format_money
from contracts.fields import DayField


class BillingDetailsForm(forms.ModelForm[Organization]):
    class Meta:
        model = Organization
        fields = ("billing_name", "billing_address", "tax_number", "billing_email")
        widgets = {"billing_address": forms.Textarea({"rows": 4})}


class InvoiceSearchForm(forms.Form):
    q = SearchField("Number, customer or contract")
    issued_from = DayField(required=False)
    issued_until = DayField(required=False)
    kind = forms.ChoiceField(
        choices=[
            ("", "All"),
            *Invoice.Kind.choices,
            ("credit", "Credit note"),
            ("unsent", "Could not be mailed"),
        ],
        required=False,
    )

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        first, last = values.get("issued_from"), values.get("issued_until")
        if first and last and last < first:
            self.add_error("issued_until", "This is before “Issued from”. Swap the dates.")
        return values

    def invoices(self) -> InvoiceQuerySet:
        invoices = Invoice.objects.all()
        if not self.is_valid():
            return invoices.none()
        values = self.cleaned_data
        if text := values["q"]:
            matches = Q(organization__name_key__contains=name_key(text))
            # The billing name that is printed. SQLite's `icontains` would tell É from é.
            matches |= Q(customer__name__iregex=re.escape(text))
            matches |= Q(contract_reference__icontains=text) | Q(po_number__iexact=text)
            number = re.fullmatch(r"(?i)(?:no\.?|#|invoice|credit note)? ?([0-9]{1,15})", text)
            if number and invoices.filter(number=number[1]).exists():
                # Contract IDs are full of digits, so only a whole one matches beside a number.
                matches = Q(number=number[1]) | Q(contract_reference=text) | Q(po_number=text)
            invoices = invoices.filter(matches)
        if values["issued_from"]:
            invoices = invoices.filter(issued_at__date__gte=values["issued_from"])
        if values["issued_until"]:
            invoices = invoices.filter(issued_at__date__lte=values["issued_until"])
        if values["kind"] == "credit":
            return invoices.credit_notes()
        if values["kind"] == "unsent":
            return invoices.mail_given_up()
        return invoices.filter(kind=values["kind"]) if values["kind"] else invoices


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
