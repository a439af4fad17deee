"""Turning what was entered about amendments into terms, and refusing what the rules forbid."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from django.db.models import prefetch_related_objects

from common.dates import DAY, utc_today
from contracts.declarations import ALLOWANCE_CHANGE_TERMS, AMENDABLE
from contracts.stages import AllowanceTerms, AmendmentTerms, PlanCopy, Stage
from contracts.terms import Terms
from contracts.validation import (
    InvalidTerms,
    check_on_sale,
    check_plan_and_fee,
    check_pricing_units,
    follows_pricing_unit,
    with_plan_price,
)
from plans.models import DATA_POINTS, Meter, Plan
from plans.prices import fill_blanks, make_price, price_values_in

ALLOWANCE_FIELDS = [term.name for term in ALLOWANCE_CHANGE_TERMS if term.name != "meter"]


@dataclass(frozen=True)
class AmendmentRow:
    """One row of a file, or one form. Rows with the same date make one amendment."""

    effective: date
    values: dict[str, Any]  # As an AmendmentForm or an AllowanceChangeForm cleans them.
    # Where it was entered, for an error to point to. None if it is kept from the stored contract.
    source: Any = None

    def get(self, name: str) -> Any:
        """The value of a field, or None if it is blank."""
        return self.values.get(name)


class InvalidAmendment(InvalidTerms):
    """A refusal of one amendment. `source` says where the row at fault was entered."""

    def __init__(self, error: InvalidTerms, rows: Sequence[AmendmentRow]) -> None:
        day = rows[0].effective
        super().__init__("amendment_invalid", error.field, effective=day, problem=error.message)
        self.problem = error.message
        self.source = _row_at_fault(error, rows).source


def rows_of(amendments: Iterable[AmendmentTerms]) -> list[AmendmentRow]:
    """The rows from which `with_amendments` would make these amendments again."""
    rows = []
    for amendment in amendments:
        changes = [
            {"meter": each.meter, "limit": each.limit, "remove": each.remove or None}
            | each.price_values
            for each in amendment.allowances
        ] or [{}]
        changes[0] |= {"note": amendment.note or None, **amendment.new_values}
        rows += [AmendmentRow(amendment.effective, values) for values in changes]
    return rows


def with_amendments(terms: Terms, rows: Sequence[AmendmentRow], stored: Terms | None) -> Terms:
    """The first terms and ramps of `terms`, with the amendments that these rows make.

    `stored` is what the result will replace. An amendment that it has too keeps its copy of the
    plan, and the day on which it was entered.
    """
    rows_by_date = defaultdict(list)
    for row in rows:
        rows_by_date[row.effective].append(row)
    terms = terms.without(*terms.amendments_without_ramps)
    if not rows:
        return terms
    plans = filter(None, (row.get("plan") for row in rows))
    prefetch_related_objects([terms.plan, *plans], "offers__meter")
    ramps_by_date = defaultdict(list)
    for ramp in terms.amendments_in_order:
        ramps_by_date[ramp.effective].append(ramp)

    # One walk through the dates carries the terms in force along, so no stage is made twice.
    stage = terms.first_stage
    amendments = []
    latest_rows: list[AmendmentRow] = []
    for day in sorted(rows_by_date.keys() | ramps_by_date.keys()):
        try:
            for ramp in ramps_by_date[day]:
                stage = stage.amended_by(ramp)
                amendments.append(ramp)
                if latest_rows:  # An amendment's data points can be too many for a later limit.
                    check_pricing_units(stage)
            if day in rows_by_date:
                latest_rows = rows_by_date[day]
                builder = _AmendmentBuilder(terms, stage, latest_rows, ramps_by_date[day], stored)
                amendment = builder.build()
                before, stage = stage, stage.amended_by(amendment)
                _check_amendment(terms, amendment, before, stage)
                amendments.append(amendment)
        except InvalidTerms as error:
            raise InvalidAmendment(error, latest_rows) from None
    return replace(terms, amendments=tuple(amendments))


def with_stored_amendments(terms: Terms, stored: Terms | None) -> Terms:
    """Adds the stored amendments to terms that were entered without any mention of amendments."""
    return with_amendments(
        terms, rows_of(stored.amendments_without_ramps if stored else ()), stored
    )


class _AmendmentBuilder:
    """Makes one amendment from the rows of its date.

    A value that only repeats the one in force is left out. Otherwise a row that repeats the plan
    would undo a change of plan that is later entered for an earlier date.
    """

    def __init__(
        self,
        terms: Terms,
        before: Stage,
        rows: list[AmendmentRow],
        ramps: list[AmendmentTerms],
        stored: Terms | None,
    ) -> None:
        self.terms = terms
        self.rows = rows
        self.ramps = ramps  # Those that take effect on the same day.
        self.day = rows[0].effective
        self.before = before
        self.stored_meters_before = stored.on(self.day - DAY).meters if stored else []
        self.stored = (stored and stored.amendment_of(self.day)) or AmendmentTerms(self.day)

    def build(self) -> AmendmentTerms:
        if self.day not in self.terms.span:
            raise InvalidTerms("amendment_outside_contract", "effective", span=self.terms.span)
        values = {}
        for name in AMENDABLE:
            value = _agreed_value(self.rows, name)
            values[name] = _if_new(value, getattr(self.before, name), getattr(self.stored, name))
        plan = values["plan"]
        plan_copy = self.stored.plan_copy
        if plan != self.stored.plan:
            plan_copy = PlanCopy.of(plan) if plan else None
            if plan:
                check_on_sale(plan, self.day, "plan")
        is_same_fee = values["fee"] == self.stored.fee
        notes = dict.fromkeys(filter(None, (row.get("note") for row in self.rows)))
        return AmendmentTerms(
            self.day,
            self._allowances(plan or self.before.plan, values["data_points_per_unit"]),
            note=" ".join(notes),
            plan_copy=plan_copy,
            entered_on=(is_same_fee and self.stored.entered_on) or utc_today(),
            **values,
        )

    def _allowances(
        self, plan: Plan, data_points_per_unit: int | None
    ) -> tuple[AllowanceTerms, ...]:
        rows_by_meter: dict[Meter, list[AmendmentRow]] = defaultdict(list)
        for row in self.rows:
            if row.get("meter") or any(row.get(name) is not None for name in ALLOWANCE_FIELDS):
                rows_by_meter[row.get("meter") or self._only_pricing_unit()].append(row)
        codes = {meter.code for meter in (*self.before.meters, *rows_by_meter)}
        if data_points_per_unit and DATA_POINTS not in codes:
            rows_by_meter[Meter.objects.get(code=DATA_POINTS)] = []

        changes = []
        for meter, rows in rows_by_meter.items():
            values = {name: _agreed_value(rows, name) for name in ALLOWANCE_FIELDS}
            row = AmendmentRow(self.day, values)
            old = self.before.allowance(meter)
            if row.get("remove") and old is None:
                raise InvalidTerms("nothing_to_remove", "remove", meter=meter)
            if row.get("remove"):
                changes.append(AllowanceTerms(meter, remove=True))
            elif old is None:
                is_kept = bool(rows) and not any(each.source for each in rows)
                if is_kept and meter in self.stored_meters_before:
                    # The meter is now removed earlier. This stored amendment would add it again,
                    # without the limit or the price that it left blank.
                    raise InvalidTerms("amended_allowance_gone", "meter", meter=meter)
                changes.append(self._added(meter, row, plan, data_points_per_unit))
            elif change := self._changed(old, row):
                changes.append(change)
        return tuple(changes)

    def _only_pricing_unit(self) -> Meter:
        meters = self.before.pricing_units or self.before.meters
        if len(meters) > 1:
            codes = [meter.code for meter in meters]
            raise InvalidTerms("amendment_meter_missing", "meter", codes=codes)
        return meters[0]

    def _added(
        self, meter: Meter, row: AmendmentRow, plan: Plan, data_points_per_unit: int | None
    ) -> AllowanceTerms:
        """A new allowance. As in a new contract, a blank takes the plan's default."""
        limit, values = row.get("limit"), price_values_in(row.values)
        offer = plan.offer_for(meter)
        if offer and self.stored.allowance(meter) is None:
            if limit is None and not follows_pricing_unit(plan, meter, data_points_per_unit):
                limit = offer.limit
            values = with_plan_price(values, offer, self.terms.currency)
        return AllowanceTerms(meter, limit, make_price(values))

    def _changed(self, old: AllowanceTerms, row: AmendmentRow) -> AllowanceTerms | None:
        limit, values = row.get("limit"), price_values_in(row.values)
        if limit not in (None, old.limit) and any(ramp.allowance(old.meter) for ramp in self.ramps):
            raise InvalidTerms("ramp_disagrees", "limit", meter=old.meter, limit=old.limit)
        price = make_price(fill_blanks(values, old.price_values)) if values else None
        stored = self.stored.allowance(old.meter) or AllowanceTerms(old.meter)
        change = AllowanceTerms(
            old.meter,
            _if_new(limit, old.limit, stored.limit),
            _if_new(price, old.price, stored.price),
        )
        return None if change == AllowanceTerms(old.meter) else change


def _agreed_value(rows: Sequence[AmendmentRow], name: str) -> Any:
    """The value that these rows give for a field. They may leave it blank, but not disagree."""
    given = [row for row in rows if row.get(name) is not None]
    for row in given[1:]:
        if row.get(name) != given[0].get(name):
            code = "amendments_disagree" if given[0].source else "stored_amendment_disagrees"
            meter = row.get("meter") if name in ALLOWANCE_FIELDS else None
            raise InvalidTerms(code, name, meter=meter)
    return given[0].get(name) if given else None


def _if_new(value: Any, in_force: Any, stored: Any) -> Any:
    """The value for an amendment to hold, or None if it only repeats the one in force.

    A repeated value that the stored amendment holds already is kept, so that saving a contract
    again does not alter it.
    """
    return None if value == in_force and value != stored else value


def _check_amendment(
    terms: Terms, amendment: AmendmentTerms, old_stage: Stage, stage: Stage
) -> None:
    day = amendment.effective
    if not stage.allowances:
        raise InvalidTerms("amendment_leaves_no_allowance", "remove")
    for allowance in stage.allowances:
        _check_allowance(stage, allowance, amendment.allowance(allowance.meter))
    check_plan_and_fee(terms, stage)
    check_pricing_units(stage)

    next_start = terms.next_bucket_start(day)
    if next_start == day:
        return
    for allowance in stage.allowances:
        old = old_stage.allowance(allowance.meter)
        if old and stage.limit(allowance) < old_stage.limit(old):
            if next_start is None:
                raise InvalidTerms(
                    "lower_limit_too_late",
                    "effective",
                    meter=allowance.meter,
                    start=terms.buckets[-1].start,
                )
            raise InvalidTerms(
                "lower_limit_in_mid_bucket",
                "effective",
                meter=allowance.meter,
                unit="contract year" if terms.is_annual else "month",
                start=next_start,
            )


def _check_allowance(
    stage: Stage, allowance: AllowanceTerms, change: AllowanceTerms | None
) -> None:
    plan, meter = stage.plan, allowance.meter
    if not plan.sells(meter.code):
        field = "meter" if change else "plan"
        raise InvalidTerms("amended_meter_not_sold", field, plan=plan, meter=meter)
    if follows_pricing_unit(plan, meter, stage.data_points_per_unit):
        if (change and change.limit is not None) or not stage.data_points_per_unit:
            raise InvalidTerms("data_points_have_limit", "limit", meter=meter)
    elif allowance.limit is None:
        raise InvalidTerms("limit_missing", "limit", meter=meter, plan=plan)


def _row_at_fault(error: InvalidTerms, rows: Sequence[AmendmentRow]) -> AmendmentRow:
    """The row that an error should point to.

    A row that was just entered is preferred, then one about the error's meter, then one that fills
    in the error's field. Among equals it is the last.
    """
    meter = error.message.params.get("meter")

    def likeness(row: AmendmentRow) -> tuple[bool, ...]:
        is_about_meter = (
            error.field in (*ALLOWANCE_FIELDS, "meter")
            and bool(meter)
            and row.get("meter") == meter
        )
        has_field = error.field == "effective" or row.get(error.field) is not None
        return row.source is not None, is_about_meter, has_field

    return max(reversed(rows), key=likeness)
