"""The contract editor's forms: the contract's own, and a row for each limit."""

from dataclasses import dataclass
from typing import Any

from django import forms
from django.http import QueryDict

from contracts.forms import ContractForm, LimitForm, Values
from contracts.terms import Terms
from contracts.validation import InvalidTerms, build_terms
from plans.models import DATA_POINTS, Bucket, Meter, Plan

ALLOWANCE_FIELDS = ("meter", "limit", "overage_price", "price_per")
CHANGE_FIELDS = ("meter", "limit", "limit_from")
MOST_ROWS = 100


@dataclass
class Typed:
    """What stands in the editor, valid or not."""

    contract: Values
    allowances: list[Values]
    changes: list[Values]

    @classmethod
    def posted(cls, data: QueryDict) -> "Typed":
        def rows(kind: str, fields: tuple[str, ...]) -> list[Values]:
            numbers = (n for n in range(MOST_ROWS) if f"{kind}-{n}-meter" in data)
            return [{name: data.get(f"{kind}-{n}-{name}", "") for name in fields} for n in numbers]

        contract = {name: data.get(name, "") for name in ContractForm.base_fields}
        return cls(contract, rows("allowances", ALLOWANCE_FIELDS), rows("changes", CHANGE_FIELDS))

    def plan(self) -> Plan:
        plans = Plan.objects.prefetch_related("offers__meter")
        return plans.filter(code=self.contract.get("plan")).first() or plans.all()[0]

    def apply(self, action: str) -> None:
        """Adds or removes a row, then drops whatever the chosen plan does not allow."""
        plan = self.plan()
        self.contract["plan"] = plan.code
        verb, _, target = action.partition(":")
        for kind, rows in (("allowances", self.allowances), ("changes", self.changes)):
            if verb == "add" and target == kind:
                rows.append({})
            elif verb == "remove":
                rows[:] = [row for n, row in enumerate(rows) if target != f"{kind}-{n}"]
        if self.contract.get("bucket") not in plan.buckets:
            self.contract["bucket"] = plan.buckets[0]
        if not plan.sells(DATA_POINTS):
            self.contract["data_points_per_unit"] = ""
        self._fit_rows(plan)

    def _fit_rows(self, plan: Plan) -> None:
        sold = [meter.code for meter in meters_of(plan)]
        first, *others = self.allowances or [{}]
        self.allowances = [first, *(row for row in others if row.get("meter", sold[0]) in sold)]
        for row in self.allowances:
            if row.get("meter") not in sold:
                taken = [other.get("meter") for other in self.allowances]
                free = [code for code in sold if code not in taken] or sold
                row["meter"] = free[-1 if plan.one_pricing_unit and row is not first else 0]
        limited = [row["meter"] for row in self.allowances]
        for row in self.changes:
            if row.get("meter") not in limited:
                row["meter"] = limited[0]


def meters_of(plan: Plan) -> list[Meter]:
    return list(Meter.objects.all()) if plan.any_meter else [o.meter for o in plan.offers.all()]


class EditorForms:
    def __init__(self, typed: Typed, *, bound: bool) -> None:
        self.plan, self._bound = typed.plan(), bound
        self.meters = meters_of(self.plan)
        self.contract = self._form(ContractForm, typed.contract)
        _offer(self.contract, "bucket", [(b, Bucket(b).label) for b in self.plan.buckets])
        self.allowances = self._rows("allowances", typed.allowances, self.meters)
        limited = {row.get("meter") for row in typed.allowances}
        self.changes = self._rows(
            "changes", typed.changes, [m for m in self.meters if m.code in limited]
        )
        for form in self.changes:
            form.fields["limit_from"].required = True

    @property
    def sells_data_points(self) -> bool:
        return self.plan.sells(DATA_POINTS)

    @property
    def has_room(self) -> bool:
        """Whether the plan allows one more allowance."""
        add_ons = sum(offer.add_on for offer in self.plan.offers.all())
        return len(self.allowances) < (
            1 + add_ons if self.plan.one_pricing_unit else len(self.meters)
        )

    @property
    def problems(self) -> list[str]:
        return [
            f"{field.label}: {error}"
            for form in (self.contract, *self.allowances, *self.changes)
            for field in form
            for error in field.errors
        ]

    def terms(self, *, draft: bool) -> Terms | None:
        if self.problems:
            return None
        limits = [form.cleaned_data for form in (*self.allowances, *self.changes)]
        try:
            return build_terms(self.contract.cleaned_data, limits, draft=draft)
        except InvalidTerms as error:
            self.add_error(error)
            return None

    def add_error(self, error: InvalidTerms) -> None:
        form = self.contract if error.row is None else (*self.allowances, *self.changes)[error.row]
        shown = CHANGE_FIELDS if form in self.changes else ALLOWANCE_FIELDS
        form.add_error(
            error.field if error.row is None or error.field in shown else "meter", str(error)
        )

    def _rows(self, kind: str, rows: list[Values], meters: list[Meter]) -> list[forms.Form]:
        made = [self._form(LimitForm, row, f"{kind}-{n}") for n, row in enumerate(rows)]
        for form in made:
            _offer(form, "meter", [(meter.code, meter.name) for meter in meters])
        return made

    def _form(self, form_class: type[forms.Form], values: Values, prefix: str = "") -> forms.Form:
        data = {f"{prefix}-{name}" if prefix else name: value for name, value in values.items()}
        return form_class(data if self._bound else None, initial=values, prefix=prefix)


def _offer(form: forms.Form, name: str, choices: list[tuple[str, Any]]) -> None:
    """Narrows only what is offered. `build_terms` is what refuses the rest, with its reason."""
    form.fields[name].widget.choices = choices
