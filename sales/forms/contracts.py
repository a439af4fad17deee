from dataclasses import replace
from datetime import date

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import QueryDict

from common.tables.forms import ReadOptionsForm
from contracts.fields import DayField
from contracts.models import Contract
from contracts.terms import Terms
from sales.contract_files.reading import UPLOAD_LIMIT
from sales.contract_files.uploads import PendingUpload


class EndEarlyForm(forms.Form):
    end = DayField(label="New last day")
    fee = forms.ChoiceField(
        label="The fee",
        choices=[("credit", "Credit the unused days"), ("keep", "Keep the fee")],
        widget=forms.RadioSelect,
        required=False,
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
        if all(stage.fee is None for stage in terms.stages):
            del self.fields["fee"]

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


class ContractsUploadForm(ReadOptionsForm):
    file = forms.FileField(label="Contracts file")
    columns = forms.CharField(
        label="Other headings",
        required=False,
        widget=forms.Textarea({"rows": 2, "placeholder": "contract_id=Deal"}),
        help_text="If a column has another heading in your file, name it here. One on each line.",
    )
    field_order = ["file", "columns"]

    def clean_columns(self) -> dict[str, str]:
        lines = [
            line.partition("=")
            for line in self.cleaned_data["columns"].splitlines()
            if line.strip()
        ]
        if not all(equals for _, equals, _ in lines):
            raise forms.ValidationError("Write each line like contract_id=Deal.")
        return {field.strip(): heading.strip() for field, _, heading in lines}

    def pending_upload(self) -> PendingUpload:
        file: UploadedFile = self.cleaned_data["file"]
        name = file.name or "upload"
        if (file.size or 0) > UPLOAD_LIMIT.csv_bytes:
            UPLOAD_LIMIT.refuse(name)
        options = replace(self.read_options(), columns=self.cleaned_data["columns"])
        return PendingUpload(name, file.read(), options)
