"""The options of an import, as forms."""

from typing import Any
from zoneinfo import available_timezones

from django import forms

from accounts.models import Organization
from common.tables.forms import AUTOMATIC, SpellingForm
from usage.intake.export_formats import EXPORTS
from usage.intake.layouts import LAYOUTS
from usage.intake.mapping import ColumnMapping
from usage.intake.options import Options

NO_COLUMN = "-"


class OptionsForm(SpellingForm):
    org = forms.ModelChoiceField(
        Organization.objects.filter(deleted_on=None),
        label="Organization",
        to_field_name="slug",
        empty_label="From a column",
        required=False,
    )
    app = forms.CharField(required=False, widget=forms.TextInput({"placeholder": "From a column"}))
    event = forms.CharField(
        required=False, widget=forms.TextInput({"placeholder": "From a column"})
    )
    format = forms.ChoiceField(
        choices=[
            AUTOMATIC,
            *((kind, kind.replace("-", " ").capitalize()) for kind in LAYOUTS),
            *((code, export.title.split(" ", 1)[1]) for code, export in EXPORTS.items()),
        ],
        required=False,
    )
    timezone = forms.ChoiceField(
        label="Time zone",
        choices=lambda: [("", "UTC"), *((z, z) for z in sorted(available_timezones()) if "/" in z)],
        required=False,
    )
    skip_bad_rows = forms.BooleanField(required=False)
    distinct = forms.BooleanField(label="Keep identical rows", required=False)
    field_order = ["org", "app", "event", "format", "timezone"]

    def options(self) -> Options:
        values: dict[str, Any] = {name: value or None for name, value in self.cleaned_data.items()}
        values["org"] = values["org"] and values["org"].slug
        columns = {
            name.removeprefix("map-"): "" if heading == NO_COLUMN else heading
            for name, heading in self.data.items()
            if name.startswith("map-") and heading
        }
        return Options(**values, columns=columns)


def mapping_form(mapping: ColumnMapping, options: Options) -> forms.Form:
    """A choice of column for each field. It is only shown: OptionsForm reads what it posts."""
    form = forms.Form(prefix="map")
    headings = [(heading, heading) for heading in mapping.table.headings if heading]
    required = [name for group in mapping.layout.required for name in group]
    for name in dict.fromkeys(required + mapping.layout.fields):
        place = None if name in options.columns else mapping.first_column(name)
        found = (
            ("From the option" if name in mapping.given else "None found")
            if place is None
            else f"Found: {mapping.table.headings[place]}"
        )
        form.fields[name] = forms.ChoiceField(
            label=name,
            choices=[("", found), *headings, (NO_COLUMN, "No column")],
            initial=options.columns[name] or NO_COLUMN if name in options.columns else "",
            required=False,
        )
    return form
