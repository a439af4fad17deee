"""The Amend page's forms. Every field starts blank, with the value in force shown in grey."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from math import ceil

from django import forms
from django.http import QueryDict

from common.dates import DAY, month_end
from contracts.amending import AmendmentRow, InvalidAmendment, rows_of, with_amendments
from contracts.declarations import FeePer, SupportPlan
from contracts.forms import AllowanceChangeForm, AmendmentForm, FormValues, amendment_form_values
from contracts.stages import AmendmentTerms, Stage, amendable_values
from contracts.terms import Terms
from plans.models import DATA_POINTS, Plan
from plans.prices import KINDS, PRICE_DEFAULTS
from sales.forms.rows import (
    make_formset,
    press_row_button,
    problems_in,
    set_choices,
    show_defaults,
    typed_rows,
)
from sales.models import LimitRequest

# The prefixes of the rows for allowances in force, and for those that the amendment adds.
CURRENT = "current"
ADDED = "added"


def quick_dates(terms: Terms, today: date) -> dict[str, date]:
    """The usual dates for an amendment, by their buttons' labels. All are inside the contract."""
    dates = {"Next month": month_end(today) + DAY, "Today": today}
    for year in terms.span.years():
        if today in year:
            dates["Start of this contract year"] = year.start
    return {label: day for label, day in dates.items() if day in terms.span}


@dataclass
class AmendmentState:
    """The values in the page's fields, valid or not."""

    terms: Terms  # Without the amendment that is being entered or corrected.
    values: FormValues
    current: list[FormValues]
    added: list[FormValues]

    @classmethod
    def blank(cls, terms: Terms, today: date) -> "AmendmentState":
        nearest = min(max(today, terms.start), terms.end)
        return cls(
            terms, {"effective": quick_dates(terms, today).get("Next month", nearest)}, [], []
        )

    @classmethod
    def from_request(cls, terms: Terms, asked: LimitRequest, today: date) -> "AmendmentState":
        """Gives the limit that was asked for, from today.

        Data points that follow the pricing unit are raised per unit, rounding up: 250,500 on
        1,000 MAU gives 251.
        """
        state = cls(terms, {"effective": today, "note": f"Asked for by {asked.asked_by}."}, [], [])
        stage = terms.on(today)
        if asked.meter.code != DATA_POINTS or not stage.data_points_per_unit:
            state.current = [{"meter": asked.meter.code, "limit": asked.limit}]
        elif units := stage.limit_of(stage.pricing_units[0]):
            state.values["data_points_per_unit"] = ceil(Fraction(asked.limit, units))
        return state

    @classmethod
    def from_amendment(cls, terms: Terms, amendment: AmendmentTerms) -> "AmendmentState":
        rows = [amendment_form_values(row) for row in rows_of([amendment])]
        return cls(terms, rows[0], [row for row in rows if "meter" in row], [])

    @classmethod
    def from_post(cls, terms: Terms, data: QueryDict) -> "AmendmentState":
        return cls(
            terms,
            {term.name: data.get(term.name, "") for term in AmendmentForm.terms},
            typed_rows(AllowanceChangeForm, data, CURRENT),
            typed_rows(AllowanceChangeForm, data, ADDED),
        )

    @property
    def day(self) -> date:
        """The date that is typed, or the last day while there is none."""
        with suppress(ValueError):
            return date.fromisoformat(str(self.values.get("effective")))
        return self.terms.end

    @property
    def in_force(self) -> Stage:
        return self.terms.on(self.day)

    def press(self, button: str) -> None:
        """Acts on a button: a row's, or one like `date:2025-07-01`."""
        press_row_button(button, ADDED, self.added)
        if button.startswith("date:"):
            self.values["effective"] = button.removeprefix("date:")

    def fit_to_date(self) -> None:
        """Gives a row to each allowance in force on the date.

        If a limit or price was typed for a meter that is not in force then, its row adds the meter.
        """
        typed = {row["meter"]: row for row in self.current}
        codes = [meter.code for meter in self.in_force.meters]
        self.current = [typed.pop(code, {"meter": code}) for code in codes]
        names = ("limit", *(kind.required[0] for kind in KINDS))
        self.added += [row for row in typed.values() if any(map(row.get, names))]


class AmendmentForms:
    """The Amend page's forms. Unbound, they show what is typed. Bound, they also check it."""

    def __init__(self, state: AmendmentState, stored: Terms, *, bound: bool) -> None:
        self._state, self._stored = state, stored
        self.in_force = stage = state.in_force
        self.amendment = AmendmentForm(state.values if bound else None, initial=state.values)
        self.current = make_formset(AllowanceChangeForm, state.current, CURRENT, bound=bound)
        self.added = make_formset(AllowanceChangeForm, state.added, ADDED, bound=bound)

        chosen = state.values.get("plan")
        plans = Plan.objects.to_choose_from(state.day, also=[chosen])
        self.plan = next((plan for plan in plans if plan.code == chosen), stage.plan)
        self._prepare_amendment(plans)
        self.addable_meters = [each for each in self.plan.sold_meters() if each not in stage.meters]
        for form in self.added:
            set_choices(form, "meter", [(meter.code, meter.name) for meter in self.addable_meters])
            chosen_meter = [
                each for each in self.addable_meters if each.code == form.initial.get("meter")
            ]
            for meter in (chosen_meter or self.addable_meters)[:1]:
                if offer := self.plan.offer_for(meter):
                    show_defaults(form, limit=offer.limit, **offer.price_values)
        allowances = {allowance.meter.code: allowance for allowance in stage.allowances}
        self.current_rows = []
        for form in self.current:
            form.fields["meter"].widget = forms.HiddenInput()
            if allowance := allowances.get(form.initial["meter"]):
                show_defaults(
                    form, limit=allowance.limit, **PRICE_DEFAULTS | allowance.price_values
                )
                self.current_rows.append((allowance, form))

    @property
    def sells_data_points(self) -> bool:
        return self.plan.sells_data_points_per_unit

    @property
    def problems(self) -> list[str]:
        return problems_in(self.amendment, *self.current, *self.added)

    def terms(self) -> Terms | None:
        """The contract's terms with the amendment. None if the forms have errors."""
        if self.problems:
            return None
        before, day = self._state.terms, self.amendment.cleaned_data["effective"]
        rows = rows_of(before.amendments_without_ramps)
        for form in (self.amendment, *self.current, *self.added):
            rows.append(AmendmentRow(day, form.cleaned_data, source=form))
        try:
            terms = with_amendments(before, rows, self._stored)
        except InvalidAmendment as error:
            self._add_error(error)
            return None
        amendment = terms.amendment_of(day)
        if terms.is_same_deal(before) or (amendment and amendment.changes_nothing):
            self.amendment.add_error(None, "Nothing changes yet. Enter at least one new value.")
            return None
        return terms

    def _add_error(self, error: InvalidAmendment) -> None:
        form, field = error.source, error.field
        if form is None:  # A later amendment is at fault, now that this one comes before it.
            self.amendment.add_error(None, error.message.for_page())
        elif field in self.amendment.fields:
            self.amendment.add_error(field, error.problem.for_page())
        elif field in form.fields and not form[field].is_hidden:
            form.add_error(field, error.problem.for_page())
        else:
            self.amendment.add_error(None, error.problem.for_page())

    def _prepare_amendment(self, plans: list[Plan]) -> None:
        form, stage = self.amendment, self.in_force
        others = [(plan.code, plan.name) for plan in plans if plan != stage.plan]
        set_choices(form, "plan", [("", f"Keep {stage.plan_copy.name}"), *others])
        support = SupportPlan(stage.support_plan)
        others = [(each.value, each.label) for each in SupportPlan if each != support]
        set_choices(form, "support_plan", [("", f"Keep {support.label}"), *others])
        terms = self._state.terms
        form.fields["fee"].label = f"{FeePer(terms.fee_unit).label} fee ({terms.currency})"
        show_defaults(form, **amendable_values(stage))
