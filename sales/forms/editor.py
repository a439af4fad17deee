"""The contract editor's forms: the contract's own, and a row for each limit."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import prod
from typing import Any

from django import forms
from django.http import QueryDict

from common.dates import utc_today
from contracts.forms import ContractForm, LimitForm, Values
from contracts.models import Contract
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
    own_plan: str = ""  # That of the contract being edited or renewed, offered even if retired.

    @classmethod
    def posted(cls, data: QueryDict, own_plan: str) -> "Typed":
        def rows(kind: str, fields: tuple[str, ...]) -> list[Values]:
            numbers = (n for n in range(MOST_ROWS) if f"{kind}-{n}-meter" in data)
            return [{name: data.get(f"{kind}-{n}-{name}", "") for name in fields} for n in numbers]

        contract = {name: data.get(name, "") for name in ContractForm.base_fields}
        return cls(
            contract, rows("allowances", ALLOWANCE_FIELDS), rows("changes", CHANGE_FIELDS), own_plan
        )

    @cached_property
    def plans(self) -> list[Plan]:
        try:
            start = date.fromisoformat(str(self.contract.get("start")))
        except ValueError:
            start = utc_today()
        plans = list(Plan.objects.prefetch_related("offers__meter"))
        chosen = (self.own_plan, self.contract.get("plan"))
        return [plan for plan in plans if plan.is_offered(start) or plan.code in chosen] or plans

    def plan(self) -> Plan:
        chosen = (plan for plan in self.plans if plan.code == self.contract.get("plan"))
        return next(chosen, self.plans[0])

    def apply(self, action: str) -> list[str]:
        """Adds or removes a row, then fits the rest to the plan. Says what did not fit."""
        plan = self.plan()
        self.contract["plan"] = plan.code
        verb, _, target = action.partition(":")
        for kind, rows in (("allowances", self.allowances), ("changes", self.changes)):
            if verb == "add" and target == kind:
                rows.append({})
            elif verb == "remove":
                rows[:] = [row for n, row in enumerate(rows) if target != f"{kind}-{n}"]
        misfits = []
        if self.contract.get("bucket") not in plan.buckets:
            if self.contract.get("bucket"):
                misfits.append(
                    f"The bucket is now {Bucket(plan.buckets[0]).label}: check the limits."
                )
            self.contract["bucket"] = plan.buckets[0]
        if self.contract.get("data_points_per_unit") and not plan.sells(DATA_POINTS):
            misfits.append("Data points are left out.")
            self.contract["data_points_per_unit"] = ""
        if any(row.get("limit") and not plan.sells(row["meter"]) for row in self.allowances):
            misfits.append("Limits on meters that this plan does not sell are left out.")
        return misfits + self._fit_rows(plan)

    def _fit_rows(self, plan: Plan) -> list[str]:
        sold = [meter.code for meter in meters_of(plan)]
        self.allowances = [row for row in self.allowances if row.get("meter", sold[0]) in sold] or [
            {}
        ]
        for row in self.allowances:
            taken = [other.get("meter") for other in self.allowances]
            free = [code for code in sold if code not in taken] or sold
            row.setdefault("meter", free[-1 if plan.one_pricing_unit and any(taken) else 0])
        limited = [row["meter"] for row in self.allowances]
        kept = [row for row in self.changes if row.setdefault("meter", limited[0]) in limited]
        dropped, self.changes = len(self.changes) - len(kept), kept
        return ["A later limit is left out, along with its allowance."] if dropped else []


def meters_of(plan: Plan) -> list[Meter]:
    return list(Meter.objects.all()) if plan.any_meter else [o.meter for o in plan.offers.all()]


class EditorForms:
    def __init__(self, typed: Typed, stored: Contract | None, *, bound: bool) -> None:
        self.plan, self._bound = typed.plan(), bound
        self._stored = stored.terms if stored else None
        self.meters = meters_of(self.plan)
        self.contract = self._form(ContractForm, typed.contract)
        _offer(self.contract, "plan", [(plan.code, plan.name) for plan in typed.plans])
        _hint(self.contract, currency=self.plan.currency, fee=self.plan.fee)
        _offer(self.contract, "bucket", [(b, Bucket(b).label) for b in self.plan.buckets])
        self.allowances = self._rows("allowances", typed.allowances, self.meters)
        for form, row in zip(self.allowances, typed.allowances, strict=True):
            _hint(form, price_per=1)
            for offer in self.plan.offers.all():
                if offer.meter.code == row.get("meter"):
                    _hint(
                        form,
                        limit=offer.limit,
                        overage_price=offer.overage_price,
                        price_per=offer.price_per,
                    )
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
    def data_point_total(self) -> int | None:
        """Shown as soon as its own two fields are right, whatever else is wrong."""
        factors = [
            (self.contract, "data_points_per_unit"),
            *((form, "limit") for form in self.allowances[:1]),
        ]
        try:
            return (
                prod(form.fields[name].clean(form[name].value()) or 0 for form, name in factors)
                or None
            )
        except forms.ValidationError:
            return None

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
            return build_terms(self.contract.cleaned_data, limits, draft=draft, stored=self._stored)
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


def _hint(form: forms.Form, **defaults: object) -> None:
    """Shows in grey what a blank will take."""
    for name, default in defaults.items():
        if default is not None:
            form.fields[name].widget.attrs["placeholder"] = form.fields[name].prepare_value(default)
