"""Turning a contract's cleaned values into terms that its plan allows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from babel.numbers import get_currency_precision

from common import formats
from common.errors import Refusal
from contracts.fields import LARGEST
from contracts.terms import AllowanceTerms, Terms
from plans.models import DATA_POINTS, Meter, Plan

Values = Mapping[str, Any]


class InvalidTerms(Refusal):
    """Names the field at fault and, for a field of a limit, its place among the limits."""

    def __init__(self, message: str, field: str, row: int | None = None) -> None:
        super().__init__(message)
        self.field, self.row = field, row


def build_terms(
    contract: Values, limits: Sequence[Values], *, draft: bool, stored: Terms | None = None
) -> Terms:
    """Takes the cleaned data of a ContractForm and its LimitForms. Blanks take plan defaults.

    `stored` is what these terms replace. What it left without a price gets none from its plan.
    """
    terms = Terms(**contract, allowances=(), draft=draft)
    stored = stored if stored and stored.plan == terms.plan else None
    if terms.fee is None and not (stored and stored.fee is None):
        terms = replace(terms, fee=_default_price(terms, terms.plan.fee, "fee", None))
    if not (stored and stored.start == terms.start):
        _check_on_sale(terms)
    _check_contract(terms)
    rows = [_with_defaults(terms, stored, values, row) for row, values in enumerate(limits)]
    allowances: dict[str, AllowanceTerms] = {}
    # First limits come before the changes to them, and changes in date order.
    for row, values in sorted(enumerate(rows), key=lambda pair: str(pair[1]["limit_from"] or "")):
        code = values["meter"].code
        add = _changed_allowance if values["limit_from"] else _new_allowance
        allowances[code] = add(terms, allowances.get(code), values, row)
    if terms.data_points_per_unit and DATA_POINTS not in allowances:
        allowances[DATA_POINTS] = AllowanceTerms(Meter.objects.get(code=DATA_POINTS), None)
    ordered = sorted(allowances.values(), key=lambda allowance: allowance.meter.code == DATA_POINTS)
    terms = replace(terms, allowances=tuple(ordered))
    _check_pricing_units(terms)
    return terms


def warnings_about(terms: Terms) -> list[str]:
    warnings = [
        f"The {allowance.meter} limit of {limit:,} applies from {formats.day(start)}, when the "
        f"first bucket after {formats.day(since)} starts."
        for allowance in terms.allowances
        for since, limit in allowance.limit_changes
        if (start := terms.first_bucket_from(since).start) != since
    ]
    if points := terms.data_points_per_unit:
        unit = terms.pricing_units[0].meter
        usual = offer.usual_data_points if (offer := terms.plan.offer_for(unit)) else []
        if usual and points not in usual:
            listed = formats.either(map(formats.number, usual))
            warnings.append(
                f"{points:,} data points per {unit} is unusual: {terms.plan} lists {listed}."
            )
    return warnings


def _with_defaults(terms: Terms, stored: Terms | None, values: Values, row: int) -> Values:
    meter = values["meter"] or _default_meter(terms.plan, row)
    filled = {**values, "meter": meter}
    offer = terms.plan.offer_for(meter)
    if offer and not (values["limit_from"] and values["limit_from"] > terms.start):
        filled["limit"] = offer.limit if values["limit"] is None else values["limit"]
        filled["price_per"] = values["price_per"] or offer.price_per
        earlier = stored.allowance(meter.code) if stored else None
        if values["overage_price"] is None and not (earlier and earlier.overage_price is None):
            price = _default_price(terms, offer.overage_price, "overage_price", row)
            if price is not None and filled["price_per"] != offer.price_per:
                raise InvalidTerms("Give the price for this many units.", "overage_price", row)
            filled["overage_price"] = price
    return filled


def _default_price(
    terms: Terms, price: Decimal | None, field: str, row: int | None
) -> Decimal | None:
    if price is not None and terms.currency != terms.plan.currency:
        message = f"{terms.plan} lists this in {terms.plan.currency}. Give it in {terms.currency}."
        raise InvalidTerms(message, field, row)
    return price


def _check_on_sale(terms: Terms) -> None:
    plan = terms.plan
    if not plan.is_on_sale(terms.start):
        ends = (("from", plan.on_sale_from), ("until", plan.on_sale_until))
        window = " ".join(f"{word} {formats.day(day)}" for word, day in ends if day)
        message = f"{plan} is for contracts that start {window}. Choose another plan or date."
        raise InvalidTerms(message, "start")


def _check_contract(terms: Terms) -> None:
    plan = terms.plan
    if terms.end < terms.start:
        raise InvalidTerms(f"The end must be on or after {formats.day(terms.start)}.", "end")
    if terms.bucket not in plan.buckets:
        raise InvalidTerms(
            f"{plan} has no {terms.bucket} bucket. Use {formats.either(plan.buckets)}.", "bucket"
        )
    if terms.data_points_per_unit and not plan.sells(DATA_POINTS):
        raise InvalidTerms(f"{plan} has no data points. Leave this blank.", "data_points_per_unit")
    places = get_currency_precision(terms.currency)
    if terms.fee is not None and terms.fee != round(terms.fee, places):
        decimals = formats.counted(places, "decimal place")
        raise InvalidTerms(f"{terms.currency} has {decimals}. Round the fee.", "fee")


def _default_meter(plan: Plan, row: int) -> Meter:
    if offers := plan.offers.all():
        return offers[0].meter
    raise InvalidTerms(f"{plan} has no default meter. Name one.", "meter", row)


def _new_allowance(
    terms: Terms, earlier: AllowanceTerms | None, values: Values, row: int
) -> AllowanceTerms:
    plan, meter, limit = terms.plan, values["meter"], values["limit"]
    if not plan.sells(meter.code):
        sold = formats.either(offer.meter.code for offer in plan.offers.all())
        raise InvalidTerms(f"{plan} does not sell {meter}. Use {sold}.", "meter", row)
    if earlier:
        message = f"{meter} has a limit already. To change it later, give the date it applies from."
        raise InvalidTerms(message, "limit_from", row)
    if meter.code == DATA_POINTS and (terms.data_points_per_unit or not plan.any_meter):
        if limit is not None or not terms.data_points_per_unit:
            message = "This limit follows the data points per unit. Set those, and leave it blank."
            raise InvalidTerms(message, "limit", row)
    elif limit is None:
        raise InvalidTerms(f"Give a limit for {meter}; {plan} has no default limit.", "limit", row)
    return AllowanceTerms(meter, limit, (), values["overage_price"], values["price_per"] or 1)


def _changed_allowance(
    terms: Terms, allowance: AllowanceTerms | None, values: Values, row: int
) -> AllowanceTerms:
    meter, since, limit = values["meter"], values["limit_from"], values["limit"]
    if allowance is None and since <= terms.start:
        return _new_allowance(terms, None, values, row)
    if allowance is None or allowance.limit is None:
        message = f"{meter} has no limit of its own to change. Add its first limit, with no date."
        raise InvalidTerms(message, "limit_from", row)
    if limit is None:
        raise InvalidTerms("Give the new limit.", "limit", row)
    if since > (last := terms.buckets[-1].start):
        message = (
            f"No bucket starts on or after this date. The last starts on {formats.day(last)}: "
            "to change its limit, use that date, or edit the first limit."
        )
        raise InvalidTerms(message, "limit_from", row)
    if since in dict(allowance.limit_changes):
        raise InvalidTerms(f"{meter} has two limits from this date. Keep one.", "limit_from", row)
    for field in ("overage_price", "price_per"):
        if values[field] not in (None, getattr(allowance, field)):
            message = "An allowance has one price. Give it with the first limit alone."
            raise InvalidTerms(message, field, row)
    return replace(allowance, limit_changes=(*allowance.limit_changes, (since, limit)))


def _check_pricing_units(terms: Terms) -> None:
    plan = terms.plan
    add_ons = {offer.meter for offer in plan.offers.all() if offer.add_on}
    units = [meter for meter in terms.meters if meter not in add_ons]
    if not units:
        raise InvalidTerms(f"{plan} needs a pricing unit with a usage limit. Add one.", "plan")
    if plan.one_pricing_unit and len(units) > 1:
        message = f"{plan} has one pricing unit. Keep {formats.either(map(str, units))}."
        raise InvalidTerms(message, "plan")
    if not terms.data_points_per_unit:
        return
    if len(terms.pricing_units) != 1:
        message = "This needs exactly one pricing unit. Give data points a limit of their own."
        raise InvalidTerms(message, "data_points_per_unit")
    if any(limit > LARGEST for _, limit in terms.limit_steps(terms.allowances[-1])):
        message = f"The data point limit would pass {LARGEST:,}. Use a smaller number."
        raise InvalidTerms(message, "data_points_per_unit")
