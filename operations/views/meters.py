"""Operations staff define meters here."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import Count, ProtectedError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest
from accounts.models import Organization
from common.errors import Refusal
from common.forms import refusal_as_error, submitted
from operations.views.access import operations_only
from plans import definitions
from plans.models import Meter
from usage.metering.sample import sample

MEASURE = ("code", "kind", "events", "conditions", "field")


class MeterForm(forms.ModelForm[Meter]):
    kind = forms.ChoiceField(
        choices=[
            (Meter.Kind.SUM, "Sum: adds up, like API calls"),
            (Meter.Kind.UNIQUE, "Unique: counts different values, like seats"),
            (Meter.Kind.PEAK, "Peak: the month's largest, like gigabytes held"),
        ]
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
        fields = ("name", "code", "kind", "field", "description")
        labels = {"field": "Field counted"}
        help_texts = {
            "code": "For files and the API, like api_calls.",
            "field": "quantity, device, user or any property. Blank is quantity, or for a unique "
            "meter the device, else the user. For a sum of 1 per event, write events.",
        }

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        meter = self.instance
        if meter.pk:
            conditions = dict(meter.filters[0])
            names = conditions.pop("event") if isinstance(conditions.get("event"), list) else []
            self.initial["events"] = ", ".join(names)
            self.initial["conditions"] = definitions.written_conditions(conditions)
            self.initial["field"] = meter.field or (
                "events" if meter.kind == Meter.Kind.SUM else ""
            )
            if meter.description == definitions.sentence(meter):
                self.initial["description"] = ""
        self.is_fixed = bool(meter.pk) and meter.allowances.exists()
        for name in MEASURE:
            self.fields[name].disabled = self.is_fixed

    def clean_code(self) -> str:
        return str(self.cleaned_data["code"]).lower()

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if Meter.objects.filter(name__iexact=name).exclude(pk=self.instance.pk).exists():
            raise forms.ValidationError("Another meter has this name.")
        return name

    def clean(self) -> dict[str, Any]:
        super().clean()
        values, conditions = self.cleaned_data, {}
        with refusal_as_error(self, "conditions"):
            conditions = definitions.parse_conditions(values.get("conditions", ""))
        if names := list(filter(None, definitions.values_of("event", values.get("events", "")))):
            if "event" in conditions:
                self.add_error("conditions", "Give event names above or here, not in both.")
            conditions = {"event": names, **conditions}
        with refusal_as_error(self, "field"):
            field, kind = definitions.usable_name(values.get("field", "")), values.get("kind")
            if field in (("events",) if kind == Meter.Kind.UNIQUE else ("device", "user", "event")):
                raise Refusal("Sums and peaks need a number. A unique meter counts ids or names.")
            if kind != Meter.Kind.UNIQUE:
                field = "" if (kind, field) == (Meter.Kind.SUM, "events") else field or "quantity"
            values["field"] = field
        self.instance.filters = [conditions]
        if not self.errors and not values["description"]:
            meter = Meter(kind=values["kind"], field=values["field"], filters=[conditions])
            values["description"] = definitions.sentence(meter)
        return values


@operations_only
def meters(request: SignedInRequest) -> HttpResponse:
    listed = Meter.objects.annotate(contracts=Count("allowances")).order_by("built_in", "pk")
    return render(request, "operations/meters.html", {"meters": listed})


@operations_only
def edit(request: SignedInRequest, pk: int | None = None) -> HttpResponse:
    with transaction.atomic():
        own = Meter.objects.filter(built_in=False).select_for_update()
        form = MeterForm(submitted(request), instance=get_object_or_404(own, pk=pk) if pk else None)
        if form.is_valid() and request.POST.get("action") == "save":
            messages.success(request, f"{form.save()} is saved. Plans and contracts can use it.")
            return redirect("operations:meters")
    context: dict[str, object] = {"form": form, "meter": form.instance}
    if form.is_valid():
        context |= {
            "sampled": True,
            "sample": sample(form.instance, form.cleaned_data["sample_of"]),
        }
    return render(request, "operations/meter.html", context)


@operations_only
@require_POST
def delete(request: SignedInRequest, pk: int) -> HttpResponse:
    meter = get_object_or_404(Meter, pk=pk, built_in=False)
    try:
        meter.delete()
        messages.success(request, f"{meter} is deleted.")
    except ProtectedError:
        messages.error(
            request, f"{meter} stays, because a plan, a contract or imported totals use it."
        )
    return redirect("operations:meters")
