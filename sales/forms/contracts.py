from dataclasses import replace

from django import forms
from django.core.files.uploadedfile import UploadedFile

from common.tables.forms import ReadOptionsForm
from sales.contract_files.reading import UPLOAD_LIMIT
from sales.contract_files.uploads import PendingUpload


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
