"""Turning the cleaned data of a contract's forms into terms that its plan allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from common import formats
from common.dates import utc_today
from common.errors import Refusal
from common.fields import MAX_INTEGER
from common.money import currency_places
from contracts import ramps
from contracts.stages import AllowanceTerms, PlanCopy, Stage
from contracts.terms import Terms
from plans.models import DATA_POINTS, Meter, Offer, Plan
from plans.prices import PriceValues, fill_blanks, make_price, price_values_in

CleanedData = Mapping[str, Any]


class InvalidTerms(Refusal):
    """A refusal that names the field at fault. For a field of a limit, `row` is its index."""

    def __init__(self, code: str, field: str, row: int | None = None, /, **params: object) -> None:
        super().__init__(code, **params)
        self.field = field
        self.row = row


@dataclass
class _LimitRow:
    """The data of one LimitForm."""

    index: int
    meter: Meter
    limit: int | None
    limit_from: date | None
    price_values: PriceValues


def build_terms(
    contract: CleanedData,
    limits: Sequence[CleanedData],
    *,
    draft: bool,
    stored: Terms | None = None,
) -> Terms:
    """Makes first terms and ramps from a ContractForm and its LimitForms.

    A blank takes the plan's default. `stored` is what these terms will replace: a fee or price
    that it was sold without stays blank, so that saving a contract again never adds a charge.
    """
    plan = contract["plan"]
    if stored and stored.plan != plan:
        stored = None
    terms = Terms(
        **contract, plan_copy=stored.plan_copy if stored else PlanCopy.of(plan), draft=draft
    )
    if terms.fee_per == terms.bucket:
        terms = replace(terms, fee_per="")
    if terms.fee_until and terms.fee_until <= terms.end:
        terms = replace(terms, fee_until=None)
    was_sold_without_fee = stored is not None and stored.fee is None
    if terms.fee is None and not was_sold_without_fee:
        terms = replace(terms, fee=_plan_fee(terms))
    if stored is None or stored.start != terms.start:
        check_on_sale(plan, terms.start, "start")
    if terms.end < terms.start:
        raise InvalidTerms("end_before_start", "end", start=terms.start)
    check_plan_and_fee(terms, terms.first_stage)
    _check_fee_until(terms)
    rows = [_limit_row(terms, stored, data, index) for index, data in enumerate(limits)]
    terms = _with_allowances(terms, rows)
    for stage in terms.stages:
        check_pricing_units(stage)
    return terms


def check_on_sale(plan: Plan, day: date, field: str) -> None:
    if plan.is_on_sale(day):
        return
    window = []
    if plan.on_sale_from:
        window.append(f"from {formats.day(plan.on_sale_from)}")
    if plan.on_sale_until:
        window.append(f"until {formats.day(plan.on_sale_until)}")
    raise InvalidTerms("plan_not_on_sale", field, plan=plan, window=" ".join(window))


def check_plan_and_fee(terms: Terms, stage: Stage) -> None:
    plan = stage.plan
    if terms.bucket not in plan.buckets:
        if plan != terms.plan:
            raise InvalidTerms("amended_bucket_not_sold", "plan", plan=plan, bucket=terms.bucket)
        raise InvalidTerms(
            "bucket_not_sold", "bucket", plan=plan, bucket=terms.bucket, buckets=plan.buckets
        )
    if stage.data_points_per_unit and not plan.sells(DATA_POINTS):
        raise InvalidTerms("data_points_not_sold", "data_points_per_unit", plan=plan)
    places = currency_places(terms.currency)
    if stage.fee is not None and stage.fee != round(stage.fee, places):
        raise InvalidTerms("fee_too_precise", "fee", currency=terms.currency, places=places)


def check_pricing_units(stage: Stage) -> None:
    plan = stage.plan
    main_meters = [meter for meter in stage.meters if not plan.sells_as_add_on(meter)]
    if not main_meters:
        raise InvalidTerms("pricing_unit_missing", "plan", plan=plan)
    if plan.one_pricing_unit and len(main_meters) > 1:
        raise InvalidTerms("several_pricing_units", "plan", plan=plan, meters=main_meters)
    if not stage.data_points_per_unit:
        return
    if len(stage.pricing_units) != 1:
        raise InvalidTerms("data_points_need_one_unit", "data_points_per_unit")
    if stage.limit(stage.allowances[-1]) > MAX_INTEGER:
        raise InvalidTerms(
            "data_point_limit_too_large", "data_points_per_unit", largest=MAX_INTEGER
        )


def follows_pricing_unit(plan: Plan, meter: Meter, data_points_per_unit: int | None) -> bool:
    """True for data points that are sold per unit, like 100 per MAU, with no limit of their own."""
    return meter.code == DATA_POINTS and (bool(data_points_per_unit) or plan.sells_as_add_on(meter))


def with_plan_price(
    entered: PriceValues, offer: Offer, currency: str, row: int | None = None
) -> PriceValues:
    """The values of an allowance's price, with the blanks filled in from the plan."""
    default = make_price(offer.price_values)
    values = fill_blanks(entered, offer.price_values)
    if default and not make_price(entered):
        _check_plan_currency(offer.plan, currency, default.required[0], row)
        if make_price(values) != default:  # The plan's 3.00 per 1,000 is no price per 10.
            raise InvalidTerms("price_missing", default.required[0], row, meter=offer.meter)
    return values


def _check_plan_currency(plan: Plan, currency: str, field: str, row: int | None = None) -> None:
    """A contract can take a plan's default fee or price only in the plan's own currency."""
    if currency != plan.currency:
        raise InvalidTerms("price_in_other_currency", field, row, plan=plan, currency=currency)


def _check_fee_until(terms: Terms) -> None:
    if terms.fee_until:
        day = max(terms.end, utc_today())
        latest = [each.span.end for each in terms.fee_periods if each.span.start <= day][-1]
        if terms.fee_until > latest:
            raise InvalidTerms("fee_kept_too_long", "fee_until", latest=latest)


def _plan_fee(terms: Terms) -> Decimal | None:
    """A plan's default fee, which is for one bucket."""
    if terms.plan.fee is not None:
        if terms.fee_per:
            raise InvalidTerms("fee_missing", "fee", plan=terms.plan, unit=terms.fee_per)
        _check_plan_currency(terms.plan, terms.currency, "fee")
    return terms.plan.fee


def _limit_row(terms: Terms, stored: Terms | None, data: CleanedData, index: int) -> _LimitRow:
    """One limit, with its blanks filled in from the plan."""
    meter = data["meter"] or _default_meter(terms.plan, index)
    row = _LimitRow(index, meter, data.get("limit"), data.get("limit_from"), price_values_in(data))
    offer = terms.plan.offer_for(meter)
    is_later_limit = row.limit_from is not None and row.limit_from > terms.start
    if offer is None or is_later_limit:
        return row

    if row.limit is None and not follows_pricing_unit(
        terms.plan, meter, terms.data_points_per_unit
    ):
        row.limit = offer.limit
    stored_allowance = stored.first_stage.allowance(meter) if stored else None
    was_sold_without_price = stored_allowance and stored_allowance.price is None
    if make_price(row.price_values) or not was_sold_without_price:
        row.price_values = with_plan_price(row.price_values, offer, terms.currency, index)
    return row


def _default_meter(plan: Plan, index: int) -> Meter:
    if plan.default_meter is None:
        raise InvalidTerms("meter_missing", "meter", index, plan=plan)
    return plan.default_meter


def _with_allowances(terms: Terms, rows: list[_LimitRow]) -> Terms:
    """Adds an allowance for each meter in the rows, with data points last, and the ramps."""
    allowances: dict[str, AllowanceTerms] = {}
    later_limits: dict[date, list[AllowanceTerms]] = {}
    for row in sorted(rows, key=lambda row: row.limit_from or date.min):
        allowance = allowances.get(row.meter.code)
        if row.limit_from is None or (allowance is None and row.limit_from <= terms.start):
            allowances[row.meter.code] = _new_allowance(terms, row, is_repeat=bool(allowance))
            continue
        same_date = later_limits.setdefault(row.limit_from, [])
        _check_later_limit(terms, allowance, row, row.limit_from)
        if any(each.meter == row.meter for each in same_date):
            raise InvalidTerms("later_limit_repeated", "limit_from", row.index, meter=row.meter)
        same_date.append(AllowanceTerms(row.meter, row.limit))

    data_points = allowances.pop(DATA_POINTS, None)
    if data_points is None and terms.data_points_per_unit:
        data_points = AllowanceTerms(Meter.objects.get(code=DATA_POINTS))
    if data_points:
        allowances[DATA_POINTS] = data_points
    amendments = [ramps.as_amendment(terms, day, limits) for day, limits in later_limits.items()]
    return replace(terms, allowances=tuple(allowances.values()), amendments=tuple(amendments))


def _new_allowance(terms: Terms, row: _LimitRow, *, is_repeat: bool) -> AllowanceTerms:
    plan, meter = terms.plan, row.meter
    if not plan.sells(meter.code):
        codes = [offer.meter.code for offer in plan.offers.all()]
        raise InvalidTerms(
            "meter_not_sold", "meter", row.index, plan=plan, meter=meter, codes=codes
        )
    if is_repeat:
        raise InvalidTerms("limit_repeated", "limit_from", row.index, meter=meter)
    if follows_pricing_unit(plan, meter, terms.data_points_per_unit):
        if row.limit is not None or not terms.data_points_per_unit:
            raise InvalidTerms("data_points_have_limit", "limit", row.index)
    elif row.limit is None:
        raise InvalidTerms("limit_missing", "limit", row.index, meter=meter, plan=plan)
    return AllowanceTerms(meter, row.limit, make_price(row.price_values))


def _check_later_limit(
    terms: Terms, allowance: AllowanceTerms | None, row: _LimitRow, since: date
) -> None:
    if allowance is None or allowance.limit is None:
        raise InvalidTerms("later_limit_without_first", "limit_from", row.index, meter=row.meter)
    if row.limit is None:
        raise InvalidTerms("later_limit_missing", "limit", row.index)
    last_start = terms.buckets[-1].start
    if since > last_start:
        raise InvalidTerms("later_limit_too_late", "limit_from", row.index, last_start=last_start)
    if allowance.price or make_price(row.price_values):
        for name, value in row.price_values.items():
            if value != allowance.price_values.get(name):
                raise InvalidTerms("later_limit_has_price", name, row.index)
