"""The forms for uploading a file of usage, and for saying how to read it."""

from dataclasses import asdict, replace
from zoneinfo import available_timezones

from django import forms
from django.core.files.uploadedfile import UploadedFile

from accounts.models import Organization
from common.tables.forms import AUTOMATIC, ReadOptionsForm
from plans.models import Meter
from usage.intake.export_formats import EXPORT_FORMATS
from usage.intake.layouts import LAYOUTS
from usage.intake.mapping import ColumnMapping
from usage.intake.options import ImportOptions

MAX_UPLOAD_GB = 5
COLUMNS_PREFIX = "map"  # The inputs of `ColumnsForm` have names like `map-time`.
NO_COLUMN = "-"


class UploadForm(forms.Form):
    file = forms.FileField(
        label="A file of events, totals or channel figures",
        help_text="CSV and other text, JSON lines, Parquet or xlsx; also gzipped or zipped. "
        "Events have columns like time, app, event, device and id; totals have month, app, meter "
        "and quantity. Other names can be matched in the preview.",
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
    names = sorted(name for name in available_timezones() if "/" in name)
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
        required=False, widget=forms.TextInput({"placeholder": "From a column"})
    )
    meter = forms.ModelChoiceField(
        Meter.objects.all(),
        label="Totals of meter",
        to_field_name="code",
        empty_label="From a column",
        required=False,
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

    field_order = ["org", "app", "event", "meter", "format", "timezone", "time_format"]

    def import_options(self) -> ImportOptions:
        values = self.cleaned_data
        read_options = replace(self.read_options(), columns=self._chosen_columns())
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

    def _chosen_columns(self) -> dict[str, str]:
        """What was chosen in `ColumnsForm`, which is posted together with this form."""
        prefix = f"{COLUMNS_PREFIX}-"
        columns = {}
        for name, heading in self.data.items():
            if name.startswith(prefix) and heading:
                columns[name.removeprefix(prefix)] = "" if heading == NO_COLUMN else heading
        return columns


class ColumnsForm(forms.Form):
    """A choice of column for each field of a file's layout.

    It is only displayed, and `ImportOptionsForm` reads what it posts. Its own fields are not known
    until the file has been read with those options.
    """

    prefix = COLUMNS_PREFIX

    def __init__(self, mapping: ColumnMapping, options: ImportOptions) -> None:
        super().__init__()
        headings = [(heading, heading) for heading in mapping.table.headings if heading]
        required = [name for group in mapping.layout.required for name in group]
        optional = [name for name in mapping.layout.fields if name not in required]
        for name in required + optional:
            if name in options.columns:
                initial = options.columns[name] or NO_COLUMN
                found_index = None
            else:
                initial = ""
                found_index = mapping.first_column(name)
            automatic = ("", _automatic_label(mapping, name, found_index))
            self.fields[name] = forms.ChoiceField(
                label=name,
                choices=[automatic, *headings, (NO_COLUMN, "No column")],
                initial=initial,
                required=False,
            )


def _automatic_label(mapping: ColumnMapping, field: str, found_index: int | None) -> str:
    """Says where a field comes from when no column is chosen for it."""
    if found_index is not None:
        return f"Found: {mapping.table.headings[found_index]}"
    return "From the option" if field in mapping.given else "None found"
