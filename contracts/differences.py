"""Describing a contract's terms, and how two versions of them differ."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.forms.utils import pretty_name

from common import formats
from common.money import format_money
from contracts.declarations import CONTRACT_TERMS, Declaration, FeePer
from contracts.ramps import later_limits
from contracts.stages import Stage
from contracts.terms import Terms


class TermDescription(NamedTuple):
    """One line in the description of a contract, like "Monthly fee: 1,000.00 USD"."""

    key: object  # Identifies the same line in another version of the terms.
    label: str
    value: object  # What is compared, to tell whether the term has changed.
    text: str  # Blank if the term is not set.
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


def compare(old: Sequence[TermDescription], new: Sequence[TermDescription]) -> list[Difference]:
    return [
        Difference(after.label, before.text, after.text)
        for before, after in side_by_side(old, new)
        if before.value != after.value
    ]


def side_by_side(
    old: Sequence[TermDescription], new: Sequence[TermDescription]
) -> list[tuple[TermDescription, TermDescription]]:
    """Pairs each term's old and new lines. A term that one side lacks gets a blank line there."""
    before = {term.key: term for term in old}
    after = {term.key: term for term in new}
    pairs = []
    for key, term in (after | before).items():
        absent = term._replace(value=None, text="")
        pairs.append((before.get(key, absent), after.get(key, absent)))
    return pairs


def describe_fixed_terms(terms: Terms) -> list[TermDescription]:
    """The terms that no amendment can change."""
    return [
        _describe(term, getattr(terms, term.name), terms.currency)
        for term in CONTRACT_TERMS
        # The contract's ID is its heading, and `fee_per` is in the label of the fee.
        if not term.can_be_amended and term.name not in ("reference", "fee_per")
    ]


def describe_stage(terms: Terms, stage: Stage) -> list[TermDescription]:
    """The terms that an amendment can change, as they are in one stage."""
    currency = terms.currency
    by_name = {
        term.name: _describe(term, getattr(stage, term.name), currency)
        for term in CONTRACT_TERMS
        if term.can_be_amended
    }
    by_name["plan"] = by_name["plan"]._replace(text=stage.plan_copy.name)
    fee_label = f"{FeePer(terms.fee_unit).label} fee"
    by_name["fee"] = by_name["fee"]._replace(key=fee_label, label=fee_label)
    lines = list(by_name.values())
    for allowance in stage.allowances:
        meter, limit, price = allowance.meter, stage.limit(allowance), allowance.price
        text = formats.number(limit) + meter.unit_suffix
        lines.append(TermDescription((meter, "limit"), f"{meter} limit", limit, text))
        if price:
            label, text = f"{meter} overage price", price.describe(currency, meter.unit)
            value = (price, currency)
            lines.append(TermDescription((meter, "price"), label, value, text, is_money=True))
    return lines


def _describe(term: Declaration, value: object, currency: str) -> TermDescription:
    match value:
        case None | "" | False:
            value, text = None, ""
        case True:
            text = "Yes"
        case date():
            text = formats.day(value)
        case Decimal():
            text = format_money(value, currency)
            value = (value, currency)
        case int():
            text = formats.number(value)
        case str():
            text = dict(getattr(term.field, "choices", ())).get(value, value)
        case _:
            text = str(value)
    label = str(term.field.label or pretty_name(term.name))
    return TermDescription(term.name, label, value, text, term.is_money)


def _describe_first_terms(terms: Terms) -> list[TermDescription]:
    lines = [
        TermDescription("reference", "Contract ID", terms.reference, terms.reference),
        TermDescription("draft", "State", terms.draft, "Draft" if terms.draft else "Active"),
        *describe_fixed_terms(terms),
        *describe_stage(terms, terms.first_stage),
    ]
    for meter, limit, limit_from, effective in later_limits(terms):
        label = f"{meter} limit from {formats.day(limit_from)}"
        text = formats.number(limit or 0)
        if effective != limit_from:
            text += f", applying from {formats.day(effective)}"
        lines.append(TermDescription((meter, limit_from), label, (limit, effective), text))
    return lines


def _amendment_differences(old: Terms | None, new: Terms, day: date) -> list[Difference]:
    """The history of one day's amendment: a heading with its note, then each term that differs."""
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
