from datetime import date

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import QueryDict

from common.errors import Refusal
from common.tables.forms import ReadOptionsForm
from contracts.fields import DayField
from contracts.models import Contract
from sales.contract_files.uploads import PendingUpload

MAX_UPLOAD_MB = 10


class EndEarlyForm(forms.Form):
    end = DayField(label="New last day")

    def __init__(self, data: QueryDict | None, contract: Contract, today: date) -> None:
        super().__init__(data, initial={"end": max(today, contract.start)})
        self.contract = contract

    def clean_end(self) -> date:
        end: date = self.cleaned_data["end"]
        if not self.contract.start <= end < self.contract.end:
            raise forms.ValidationError(f"Choose a day in {self.contract.span}, before the last.")
        return end


class ContractsUploadForm(ReadOptionsForm):
    file = forms.FileField(label="Contracts file")
    field_order = ["file"]

    def pending_upload(self) -> PendingUpload:
        file: UploadedFile = self.cleaned_data["file"]
        if (file.size or 0) > MAX_UPLOAD_MB * 2**20:
            raise Refusal("contracts_file_too_large", megabytes=MAX_UPLOAD_MB)
        return PendingUpload(file.name or "upload", file.read(), self.read_options())
