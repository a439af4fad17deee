from dataclasses import replace
from datetime import date

from django import forms
from django.http import QueryDict

from contracts.fields import DayField
from contracts.models import Contract
from contracts.storing import ContractChange
from contracts.terms import Terms


class EndEarlyForm(forms.Form):
    end = DayField(label="New last day")
    fee = forms.ChoiceField(
        label="The fee",
        choices=[("credit", "Credit the unused days"), ("keep", "Keep the fee")],
        widget=forms.RadioSelect,
        required=False,
    )
    renewal = forms.ChoiceField(
        choices=[("cancel", "Cancel the renewal"), ("keep", "Keep the renewal")],
        widget=forms.RadioSelect,
        help_text="A renewal that is kept starts and is invoiced as signed. A cancelled one "
        "becomes a draft.",
        error_messages={"required": "Choose what becomes of the renewal."},
    )

    def __init__(self, data: QueryDict | None, contract: Contract, today: date) -> None:
        super().__init__(data, initial={"end": max(today, contract.start), "fee": "credit"})
        self.contract = contract
        self.today = today
        terms = contract.terms
        self.fields["fee"].help_text = (
            f"Keeping it charges the whole of each {terms.fee_unit} that has begun by then, or by "
            "today. Later fees are not billed either way."
        )
        if not terms.has_fee:
            del self.fields["fee"]
        signed = contract.organization.contracts.signed().with_terms()
        self.renewals = list(signed.filter(start__gt=max(contract.end, today)))
        self._prepare_renewal()

    def clean_end(self) -> date:
        end: date = self.cleaned_data["end"]
        if not self.contract.start <= end < self.contract.end:
            raise forms.ValidationError(f"Choose a day in {self.contract.span}, before the last.")
        return end

    def terms(self) -> Terms:
        end, terms = self.cleaned_data["end"], self.contract.terms
        if self.cleaned_data.get("fee") != "keep":
            return terms.ended_on(end)
        begun = [each.span for each in terms.fee_periods if each.span.start <= max(end, self.today)]
        return terms.ended_on(end, fee_until=begun[-1].end)

    def cancellations(self) -> list[ContractChange]:
        """The renewals become drafts again, if that was chosen."""
        if self.cleaned_data.get("renewal") != "cancel":
            return []
        organization = self.contract.organization
        return [
            ContractChange.propose(organization, each, replace(each.terms, draft=True), self.today)
            for each in self.renewals
        ]

    def _prepare_renewal(self) -> None:
        if not self.renewals:
            del self.fields["renewal"]
            return
        signed = " and ".join(f"{each} ({each.span})" for each in self.renewals)
        self.fields["renewal"].label = f"Signed to follow: {signed}"
