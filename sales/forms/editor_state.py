"""What is typed in the contract editor, and how its buttons and a change of plan alter that."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

from django.http import QueryDict

from common.dates import utc_today
from contracts.forms import ContractForm, FormValues, LimitForm, as_form_values
from contracts.terms import Terms
from plans.models import Bucket, Plan
from plans.prices import PRICE_FIELDS
from sales.forms.rows import press_row_button, typed_rows

# The prefixes of the two kinds of row, and the fields that each shows.
ALLOWANCES = "allowances"
LATER_LIMITS = "changes"
ALLOWANCE_FIELDS = ("meter", "limit", *PRICE_FIELDS)
LATER_LIMIT_FIELDS = ("meter", "limit", "limit_from")


@dataclass
class EditorState:
    """The values in the editor's fields, valid or not."""

    contract: FormValues
    allowances: list[FormValues]
    later_limits: list[FormValues]
    # The terms that are edited or renewed. Their plan is offered even if it is retired.
    original: Terms | None = None

    @classmethod
    def from_terms(cls, terms: Terms) -> "EditorState":
        return cls(*as_form_values(terms), original=terms)

    @classmethod
    def for_renewal(cls, old: Terms, reference: str) -> "EditorState":
        last_terms = old.flattened(old.end, old.span)
        return cls(*as_form_values(old.renewal(reference)), original=last_terms)

    @classmethod
    def from_post(cls, data: QueryDict, original: Terms | None) -> "EditorState":
        return cls(
            {term.name: data.get(term.name, "") for term in ContractForm.terms},
            typed_rows(LimitForm, data, ALLOWANCES),
            typed_rows(LimitForm, data, LATER_LIMITS),
            original,
        )

    @cached_property
    def offered_plans(self) -> list[Plan]:
        try:
            start = date.fromisoformat(str(self.contract.get("start")))
        except ValueError:
            start = utc_today()
        in_use = (self.original.plan.code if self.original else "", self.contract.get("plan"))
        offered = Plan.objects.to_choose_from(start, also=in_use)
        return offered or list(Plan.objects.with_offers().filter(any_meter=True))

    @property
    def plan(self) -> Plan:
        for plan in self.offered_plans:
            if plan.code == self.contract.get("plan"):
                return plan
        return self.offered_plans[0]

    def press(self, button: str) -> None:
        press_row_button(button, ALLOWANCES, self.allowances)
        press_row_button(button, LATER_LIMITS, self.later_limits)

    def fit_to_plan(self) -> list[str]:
        """Drops what the chosen plan does not sell, and returns a notice of each such change."""
        plan = self.plan
        self.contract["plan"] = plan.code
        notices = []
        if self.contract.get("bucket") not in plan.buckets:
            if self.contract.get("bucket"):
                label = Bucket(plan.buckets[0]).label
                notices.append(f"The Pricing Bucket is now {label}: check the limits.")
            self.contract["bucket"] = plan.buckets[0]
        if self.contract.get("data_points_per_unit") and not plan.sells_data_points_per_unit:
            notices.append("Data points per unit are left out.")
            self.contract["data_points_per_unit"] = ""
        if any(row.get("limit") and not plan.sells(row["meter"]) for row in self.allowances):
            notices.append("Limits on meters that this plan does not sell are left out.")
        self._fit_allowances(plan)

        meters = [row["meter"] for row in self.allowances]
        for row in self.later_limits:
            row.setdefault("meter", meters[0])
        if any(row["meter"] not in meters for row in self.later_limits):
            notices.append("A later limit is left out, along with its meter.")
            self.later_limits = [row for row in self.later_limits if row["meter"] in meters]
        return notices

    def _fit_allowances(self, plan: Plan) -> None:
        """Keeps the rows that the plan sells, and gives each new row a meter that is not in use."""
        sold = [meter.code for meter in plan.sold_meters()]
        kept = [row for row in self.allowances if "meter" not in row or row["meter"] in sold]
        self.allowances = kept or [{}]
        for row in self.allowances:
            in_use = [other["meter"] for other in self.allowances if "meter" in other]
            unused = [code for code in sold if code not in in_use] or sold
            # A plan with one pricing unit only has room for an add-on, and lists those last.
            is_add_on = plan.one_pricing_unit and in_use
            row.setdefault("meter", unused[-1] if is_add_on else unused[0])
