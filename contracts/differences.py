"""Listing how two versions of a contract's terms differ, for its history and for previews."""

from typing import NamedTuple

from common import formats
from common.money import format_money
from contracts.models import SupportPlan
from contracts.terms import AllowanceTerms, Terms
from plans.models import Bucket


class Term(NamedTuple):
    """One line in the description of a contract."""

    key: object  # Identifies the same line in another version of the terms.
    label: str
    value: object
    text: str


class Difference(NamedTuple):
    label: str
    before: str
    after: str

    def __str__(self) -> str:
        return f"{self.label}: {self.before or 'none'} → {self.after or 'none'}"


def differences(old: Terms | None, new: Terms) -> list[Difference]:
    before = {term.key: term for term in describe(old)} if old else {}
    after = {term.key: term for term in describe(new)}
    found = []
    for key in after | before:
        label = (after.get(key) or before[key]).label
        absent = Term(key, label, value=None, text="")
        old_term, new_term = before.get(key, absent), after.get(key, absent)
        if old_term.value != new_term.value:
            found.append(Difference(label, old_term.text, new_term.text))
    return found


def describe(terms: Terms) -> list[Term]:
    """Every term, with its label and its text as pages show them. An unset one has no text."""
    fee = None if terms.fee is None else (terms.fee, terms.currency)
    points, invoice_from = terms.data_points_per_unit, terms.invoice_from
    lines = [
        Term("reference", "Contract ID", terms.reference, terms.reference),
        Term("draft", "State", terms.draft, "Draft" if terms.draft else "Active"),
        Term("plan", "Plan", terms.plan, terms.plan.name),
        Term("support", "Support plan", terms.support_plan, SupportPlan(terms.support_plan).label),
        Term("start", "First day", terms.start, formats.day(terms.start)),
        Term("end", "Last day", terms.end, formats.day(terms.end)),
        Term("bucket", "Pricing bucket", terms.bucket, Bucket(terms.bucket).label),
        Term("points", "Data points per unit", points, formats.number(points) if points else ""),
        Term("currency", "Currency", terms.currency, terms.currency),
        Term("fee", "Fee per bucket", fee, format_money(*fee) if fee else ""),
        Term(
            "invoice_from",
            "Invoice from",
            invoice_from,
            formats.day(invoice_from) if invoice_from else "",
        ),
    ]
    for allowance in terms.allowances:
        lines += _describe_allowance(terms, allowance)
    return lines


def _describe_allowance(terms: Terms, allowance: AllowanceTerms) -> list[Term]:
    meter = allowance.meter
    first_limit = allowance.limit
    if first_limit is None:
        first_limit = terms.limit(allowance, terms.buckets[0])
    lines = [Term((meter, "limit"), f"{meter} limit", first_limit, formats.number(first_limit))]

    for since, limit in allowance.limit_changes:
        start = terms.first_bucket_from(since).start
        text = formats.number(limit)
        if start != since:
            text += f", applying from {formats.day(start)}"
        label = f"{meter} limit from {formats.day(since)}"
        lines.append(Term((meter, since), label, (limit, start), text))

    if allowance.overage_price is not None:
        price = (allowance.overage_price, terms.currency, allowance.price_per)
        units = formats.number(allowance.price_per) if allowance.price_per > 1 else "unit"
        text = f"{format_money(allowance.overage_price, terms.currency)} per {units}"
        lines.append(Term((meter, "price"), f"{meter} overage price", price, text))
    return lines
