"""Terms and counted usage that are made in memory, for tests of the arithmetic."""

from datetime import date
from decimal import Decimal

from accounts.models import Organization
from common.dates import month_end, month_of
from contracts.models import Contract
from contracts.stages import AllowanceTerms, AmendmentTerms, PlanCopy
from contracts.terms import Terms
from plans.models import Meter, Plan
from plans.prices import OneRate
from usage.models import UsageSum
from usage.reporting.counted_usage import CountedUsage

CALLS = Meter(pk=9001, code="calls", name="Calls", kind=Meter.Kind.SUM)
PLAN = Plan(pk=9001, code="plain", name="Plain")


def day(text):
    return date.fromisoformat(text)


def rate(amount, per=1):
    return OneRate(Decimal(amount), per)


def make_terms(limit=100, price=None, **changes):
    """A monthly contract for calls, through 2025."""
    fields = {
        "reference": "C-1",
        "plan": PLAN,
        "plan_copy": PlanCopy("Plain", [], 8),
        "start": day("2025-01-01"),
        "end": day("2025-12-31"),
        "bucket": "month",
        "allowances": (AllowanceTerms(CALLS, limit, price),),
    }
    return Terms(**fields | changes)


def amendment(effective, limit=None, price=None, **changes):
    allowances = (AllowanceTerms(CALLS, limit, price),) if limit is not None or price else ()
    effective = day(effective) if isinstance(effective, str) else effective
    return AmendmentTerms(effective, allowances, **changes)


def make_contract(terms, pk=9001, **fields):
    """It is never saved."""
    names = ("reference", "start", "end", "bucket", "currency", "invoice_from", "draft")
    contract = Contract(pk=pk, **{name: getattr(terms, name) for name in names}, **fields)
    contract.terms = terms
    return contract


def make_counted(usage_by_day, meter=CALLS):
    counted = CountedUsage(Organization(pk=9001, name="Acme", slug="acme"))
    counted.apps, counted.silent_feeds = [], []
    for when, usage in usage_by_day.items():
        when = day(when) if isinstance(when, str) else when
        empty = UsageSum(days=[0] * month_end(when).day, by_app={}, spread_to=0)
        counted.sums.setdefault((meter.pk, month_of(when)), empty).days[when.day - 1] += usage
    return counted
