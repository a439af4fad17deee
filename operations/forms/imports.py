"""The forms for uploading a file of usage, and for saying how to read it."""

from dataclasses import asdict, replace
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile

from accounts.models import Organization
from common.tables.forms import AUTOMATIC, ReadOptionsForm
from operations.forms.columns import posted_columns
from plans.models import Meter
from usage.intake.export_formats import EXPORT_FORMATS
from usage.intake.layouts import LAYOUTS
from usage.intake.options import ImportOptions
from usage.intake.time_zones import time_zone_names

MAX_UPLOAD_GB = 5
MAIN_FIELDS = ("org", "app", "event", "meter")


class UploadForm(forms.Form):
    file = forms.FileField(
        label="A file of events or totals",
        help_text="CSV, Excel, JSON or Parquet, also zipped. It can have your own headings: you "
        "match them on the next page.",
    )

    def clean_file(self) -> UploadedFile:
        file: UploadedFile = self.cleaned_data["file"]
        if file.size and file.size > MAX_UPLOAD_GB * 2**30:
            raise forms.ValidationError(
                f"It is over {MAX_UPLOAD_GB} GB. Compress it, or use import_usage."
            )
        return file


def _format_choices() -> list[tuple[str, str]]:
    layouts = [(kind, kind.replace("-", " ").capitalize()) for kind in LAYOUTS]
    exports = [(code, export_format.name) for code, export_format in EXPORT_FORMATS.items()]
    return [AUTOMATIC, *layouts, *exports]


def _time_zone_choices() -> list[tuple[str, str]]:
    """UTC, and the zones that are named for a place, like Asia/Seoul."""
    names = sorted(name for name in time_zone_names() if "/" in name)
    return [("", "UTC"), *((name, name) for name in names)]


class ImportOptionsForm(ReadOptionsForm):
    org = forms.ModelChoiceField(
        Organization.objects.not_deleted(),
        label="Organization",
        to_field_name="slug",
        empty_label="From a column",
        required=False,
    )
    app = forms.CharField(required=False, widget=forms.TextInput({"placeholder": "From a column"}))
    event = forms.CharField(
        label="Event name", required=False, widget=forms.TextInput({"placeholder": "From a column"})
    )
    time_format = forms.CharField(
        required=False,
        max_length=100,
        widget=forms.TextInput({"placeholder": "Automatic"}),
        help_text="Like %d %b %Y %H:%M",
    )
    format = forms.ChoiceField(choices=_format_choices, required=False)
    timezone = forms.ChoiceField(label="Time zone", choices=_time_zone_choices, required=False)
    skip_bad_rows = forms.BooleanField(required=False)
    distinct = forms.BooleanField(label="Keep identical rows", required=False)

    # What the page showed: the kind of rows that it took the file for, and the file's header.
    layout = forms.CharField(required=False, widget=forms.HiddenInput)
    header_hash = forms.CharField(required=False, max_length=64, widget=forms.HiddenInput)

    field_order = ["timezone", "time_format", "date_order", "decimal", "format"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["meter"] = forms.ModelChoiceField(
            Meter.objects.offered(),
            label="Totals of meter",
            to_field_name="code",
            empty_label="None",
            required=False,
        )

    def import_options(self) -> ImportOptions:
        values = self.cleaned_data
        read_options = replace(self.read_options(), columns=values["columns"])
        return ImportOptions(
            org=values["org"].slug if values["org"] else None,
            app=values["app"] or None,
            event=values["event"] or None,
            meter=values["meter"].code if values["meter"] else None,
            time_format=values["time_format"] or None,
            format=values["format"] or None,
            timezone=values["timezone"] or None,
            skip_bad_rows=values["skip_bad_rows"],
            distinct=values["distinct"],
            **asdict(read_options),
        )

    def clean(self) -> dict[str, Any]:
        """The choices above the columns are posted with this form, but only the file knows them."""
        self.cleaned_data["columns"] = posted_columns(self.data)
        return self.cleaned_data

    @property
    def main_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in MAIN_FIELDS]

    @property
    def rare_fields(self) -> list[forms.BoundField]:
        return [field for field in self.visible_fields() if field.name not in MAIN_FIELDS]

    @property
    def shows_rare_fields(self) -> bool:
        """An option that is in effect is never folded away."""
        return any(field.value() for field in self.rare_fields)
