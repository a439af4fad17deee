"""Describing a contract's terms, and how two versions of them differ."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from common import formats
from common.money import format_money
from contracts.models import FeePer, SupportPlan
from contracts.stages import Stage
from contracts.terms import Terms
from plans.models import Bucket, Meter
from plans.prices import Price


class Term(NamedTuple):
    """One line in the description of a contract. An unset term has no text."""

    key: object  # Identifies the same line in another version of the terms.
    label: str
    value: object
    text: str
    is_money: bool = False


class Difference(NamedTuple):
    label: str
    before: str
    after: str

    def __str__(self) -> str:
        if not self.before:
            return f"{self.label}: {self.after}"
        return f"{self.label}: {self.before} → {self.after or 'none'}"


def differences(old: Terms | None, new: Terms) -> list[Difference]:
    """What a save changes, for the contract's history and for previews."""
    found = compare(_describe_first_terms(old) if old else [], _describe_first_terms(new))
    amendments = new.amendments_without_ramps + (old.amendments_without_ramps if old else ())
    for day in sorted({amendment.effective for amendment in amendments}):
        found += _amendment_differences(old, new, day)
    return found


def compare(old: Sequence[Term], new: Sequence[Term]) -> list[Difference]:
    return [
        Difference(after.label, before.text, after.text)
        for before, after in side_by_side(old, new)
        if before.value != after.value
    ]


def side_by_side(old: Sequence[Term], new: Sequence[Term]) -> list[tuple[Term, Term]]:
    """Pairs each term with its other version. One that a side lacks has no value and no text."""
    before = {term.key: term for term in old}
    after = {term.key: term for term in new}
    pairs = []
    for key, term in (after | before).items():
        absent = term._replace(value=None, text="")
        pairs.append((before.get(key, absent), after.get(key, absent)))
    return pairs


def describe_fixed_terms(terms: Terms) -> list[Term]:
    """The terms that no amendment can change."""
    days = terms.payment_days
    return [
        _day_term("start", "First day", terms.start),
        _day_term("end", "Last day", terms.end),
        Term("bucket", "Pricing Bucket", terms.bucket, Bucket(terms.bucket).label),
        Term("currency", "Currency", terms.currency, terms.currency),
        _day_term("fee_until", "Fee kept until", terms.fee_until),
        _day_term("invoice_from", "Invoice from", terms.invoice_from),
        Term("payment_days", "Days to pay", days, "" if days is None else str(days)),
        Term("po_number", "PO number", terms.po_number or None, terms.po_number),
    ]


def describe_stage(terms: Terms, stage: Stage) -> list[Term]:
    """The terms that an amendment can change, as they are in one stage."""
    points = stage.data_points_per_unit
    fee = None if stage.fee is None else (stage.fee, terms.currency)
    lines = [
        Term("plan", "Plan", stage.plan, stage.plan_copy.name),
        Term("support", "Support plan", stage.support_plan, SupportPlan(stage.support_plan).label),
        Term(
            ("fee", terms.fee_unit),
            f"{FeePer(terms.fee_unit).label} fee",
            fee,
            format_money(*fee) if fee else "",
            is_money=True,
        ),
        Term("points", "Data points per unit", points, formats.number(points) if points else ""),
    ]
    for allowance in stage.allowances:
        meter, limit = allowance.meter, stage.limit(allowance)
        lines.append(
            Term(
                (meter, "limit"), f"{meter} limit", limit, formats.number(limit) + meter.unit_suffix
            )
        )
        if allowance.price:
            label, text = (
                f"{meter} overage price",
                format_price(allowance.price, terms.currency, meter),
            )
            value = (allowance.price, terms.currency)
            lines.append(Term((meter, "price"), label, value, text, is_money=True))
    return lines


def format_price(price: Price, currency: str, meter: Meter) -> str:
    """0.50 USD per unit, or 5.00 USD per 1,000."""
    one_unit = meter.unit if meter.unit and not meter.unit.endswith("s") else "unit"  # Not "hours".
    units = formats.number(price.per) + meter.unit_suffix if price.per > 1 else one_unit
    return f"{format_money(price.amount, currency)} per {units}"


def _describe_first_terms(terms: Terms) -> list[Term]:
    lines = [
        Term("reference", "Contract ID", terms.reference, terms.reference),
        Term("draft", "State", terms.draft, "Draft" if terms.draft else "Active"),
        *describe_fixed_terms(terms),
        *describe_stage(terms, terms.first_stage),
    ]
    for ramp in terms.ramps:
        start = terms.takes_effect_on(ramp)
        for change in ramp.allowances:
            text = formats.number(change.limit or 0)
            if start != ramp.effective:
                text += f", applying from {formats.day(start)}"
            label = f"{change.meter} limit from {formats.day(ramp.effective)}"
            lines.append(Term((change.meter, ramp.effective), label, (change.limit, start), text))
    return lines


def _amendment_differences(old: Terms | None, new: Terms, day: date) -> list[Difference]:
    """A line for the amendment and its note, then one for each term that it makes different."""
    was, now = old.amendment_of(day) if old else None, new.amendment_of(day)
    if was == now:
        return []
    label = f"Amendment of {formats.day(day)}"
    if was is None:
        heading = Difference(label, "", (now and now.note) or "Added")
    elif now is None:
        heading = Difference(label, "", "Cancelled")
    elif was.note != now.note:
        heading = Difference(label, was.note, now.note)
    else:
        heading = Difference(label, "", "Corrected")

    if old and was:
        before = describe_stage(old, old.on(day))
    else:
        before = describe_stage(new, new.before_amendment_of(day))
    changes = compare(before, describe_stage(new, new.on(day)))
    dated = [each._replace(label=f"{each.label} from {formats.day(day)}") for each in changes]
    return [heading, *dated]


def _day_term(key: str, label: str, day: date | None) -> Term:
    return Term(key, label, day, formats.day(day) if day else "")
