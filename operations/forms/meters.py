"""The form that defines a meter. What differs between kinds is in `usage/metering/kinds`."""

from typing import Any

from django import forms
from django.utils.functional import cached_property

from accounts.models import Organization
from common.forms import refusal_as_form_error
from operations.forms.catalog import check_name_and_code
from operations.forms.fields import CodeField
from plans.filters import (
    Filter,
    clean_property_name,
    describe_filter,
    format_filter,
    parse_filter,
    parse_values,
    split_event_names,
)
from plans.models import Meter
from usage.metering.kinds import KINDS
from usage.metering.kinds.base import DefinableKind

DEFINABLE_KINDS = {code: kind for code, kind in KINDS.items() if issubclass(kind, DefinableKind)}
# These say what a meter measures. Changing them later would change what its limits, prices and
# imported totals mean: a limit of 500 GB would become one of 500 TB.
FIXED_ONCE_USED = ("code", "unit", "kind", "events", "conditions", "field")


class MeterForm(forms.ModelForm[Meter]):
    code = CodeField(help_text="For files and the API, like api_calls.")
    kind = forms.ChoiceField(
        choices=[(code, kind.form_label) for code, kind in DEFINABLE_KINDS.items()]
    )
    events = forms.CharField(
        label="Event names", required=False, help_text="Separated by commas. Blank is all."
    )
    conditions = forms.CharField(
        label="Filters",
        required=False,
        widget=forms.Textarea({"rows": 2}),
        help_text="One a line, like region = eu, us or tier != free.",
    )
    description = forms.CharField(
        label="Sentence for customers",
        required=False,
        max_length=400,
        widget=forms.Textarea({"rows": 2}),
        help_text="Blank writes one from the definition.",
    )
    sample_of = forms.ModelChoiceField(
        Organization.objects.filter(apps__event_files__isnull=False).distinct(),
        label="Take the sample from",
        required=False,
        empty_label="Whoever has the most recent events",
    )

    field_order = ["name", "code", "kind", "events", "conditions", "field", "description"]

    class Meta:
        model = Meter
        fields = ("name", "code", "unit", "kind", "field", "description")
        labels = {"field": "Field counted"}
        help_texts = {
            "field": "quantity, device, user or any property. Blank is quantity, or for a unique "
            "meter the device, else the user. For a sum of 1 per event, write events.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.is_fixed = False
        if self.instance.pk:
            self._set_initial_from(self.instance)
            self.is_fixed = self.instance.is_in_use()
        for name in FIXED_ONCE_USED:
            self.fields[name].disabled = self.is_fixed

    @cached_property
    def changed_data(self) -> list[str]:
        """Where the sample is taken from is no part of the meter."""
        return [name for name in super().changed_data if name != "sample_of"]

    def clean_code(self) -> str:
        code: str = self.cleaned_data["code"]
        return code if code == self.instance.code else code.lower()

    def clean(self) -> dict[str, Any]:
        super().clean()
        check_name_and_code(self)
        values = self.cleaned_data
        self.instance.filters = [self._read_filter()]
        with refusal_as_form_error(self, "field"):
            typed_field = clean_property_name(values.get("field", ""))
            if "kind" in values:
                values["field"] = DEFINABLE_KINDS[values["kind"]].clean_field(typed_field)
        if not self.errors and not values["description"]:
            meter = Meter(kind=values["kind"], field=values["field"], filters=self.instance.filters)
            values["description"] = _default_description(meter)
        return values

    def _set_initial_from(self, meter: Meter) -> None:
        event_names, other_conditions = split_event_names(meter.filters[0])
        self.initial["events"] = ", ".join(event_names)
        self.initial["conditions"] = format_filter(other_conditions)
        self.initial["field"] = DEFINABLE_KINDS[meter.kind](meter).typed_field()
        if meter.description == _default_description(meter):
            self.initial["description"] = ""  # So that it is written again if the meter changes.

    def _read_filter(self) -> Filter:
        """Joins what was typed under "Event names" and under "Filters" into one filter."""
        conditions: Filter = {}
        with refusal_as_form_error(self, "conditions"):
            conditions = parse_filter(self.cleaned_data.get("conditions", ""))
        typed_names = parse_values("event", self.cleaned_data.get("events", ""))
        event_names = [name for name in typed_names if name]
        if not event_names:
            return conditions
        if "event" in conditions:
            self.add_error("conditions", "Give event names above or here, not in both.")
        return {"event": event_names, **conditions}


def _default_description(meter: Meter) -> str:
    """A sentence like "The total quantity of call events where tier is pro."."""
    kind = DEFINABLE_KINDS[meter.kind](meter)
    return kind.describe(describe_filter(meter.filters[0]))
