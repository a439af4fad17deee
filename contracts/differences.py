"""Saying in words how two versions of a contract differ."""

from typing import NamedTuple

from common import formats
from common.money import money
from contracts.models import SupportPlan
from contracts.terms import Terms
from plans.models import Bucket


class Difference(NamedTuple):
    what: str
    before: str
    after: str

    def __str__(self) -> str:
        return f"{self.what}: {self.before or 'none'} → {self.after or 'none'}"


def differences(old: Terms | None, new: Terms) -> list[Difference]:
    before, after = _described(old) if old else {}, _described(new)
    pairs = (Difference(key, before.get(key, ""), after.get(key, "")) for key in after | before)
    return [pair for pair in pairs if pair.before != pair.after]


def _described(terms: Terms) -> dict[str, str]:
    described = {
        "Contract ID": terms.reference,
        "State": "Draft" if terms.draft else "Active",
        "Plan": terms.plan.name,
        "Support plan": SupportPlan(terms.support_plan).label,
        "First day": formats.day(terms.start),
        "Last day": formats.day(terms.end),
        "Pricing bucket": Bucket(terms.bucket).label,
        "Data points per unit": _figure(terms.data_points_per_unit),
        "Currency": terms.currency,
        "Fee per bucket": "" if terms.fee is None else money(terms.fee, terms.currency),
        "Invoice from": formats.day(terms.invoice_from) if terms.invoice_from else "",
    }
    for allowance in terms.allowances:
        meter = allowance.meter
        described[f"{meter} limit"] = _figure(terms.limit(allowance, terms.buckets[0]))
        for since, limit in allowance.limit_changes:
            start = terms.first_bucket_from(since).start
            applies = "" if start == since else f", applying from {formats.day(start)}"
            described[f"{meter} limit from {formats.day(since)}"] = _figure(limit) + applies
        if allowance.overage_price is not None:
            units = f"{allowance.price_per:,}" if allowance.price_per > 1 else "unit"
            price = f"{money(allowance.overage_price, terms.currency)} per {units}"
            described[f"{meter} overage price"] = price
    return described


def _figure(value: int | None) -> str:
    return "" if value is None else formats.number(value)
