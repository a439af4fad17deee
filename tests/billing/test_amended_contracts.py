"""Random amended contracts, against a plain model that walks through every day."""

from collections import Counter
from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from random import Random

import pytest
from dateutil.relativedelta import relativedelta

from billing.models import HeldAdjustment, Invoice
from tests.billing.helpers import line_amounts
from tests.helpers import csv_text

DAY = timedelta(days=1)
METERS = ("emails", "sms_messages")


def days_from(first, last):
    return [first + offset * DAY for offset in range((last - first).days + 1)]


def cents(amount):
    exact = Decimal(amount.numerator) / amount.denominator
    return exact.quantize(Decimal("0.01"), ROUND_HALF_UP)


class Deal:
    def __init__(self, random):
        self.start = date(2023, 1, 1) + random.choice([0, random.randrange(60)]) * DAY
        self.days = days_from(self.start, self.start + random.randrange(150, 500) * DAY)
        self.bucket = random.choice(["month", "year"])
        self.fee_per = random.choice(["month", "quarter", "year"])
        self.scale = 100 if self.bucket == "month" else 500
        self.usage = {
            (meter, day): random.randrange(40)
            for meter in METERS
            for day in self.days
            if random.random() < 0.3
        }
        # The terms of each day on which they change: a fee, and each meter's limit and price.
        self.terms = {self.start: (Decimal(1000), {METERS[0]: (self.scale, Decimal("0.125"))})}
        dates = random.sample(self.days[1:], 4) + random.sample(self.bucket_starts(), 1)
        for day in sorted(set(dates) - {self.start}):
            self.terms[day] = self.random_change(random, day)

    def random_change(self, random, day):
        fee, allowances = self.on(day)
        allowances = dict(allowances)
        meter = random.choice(METERS)
        price = Decimal(random.choice(["0.125", "0.5", "3"]))
        if meter not in allowances:
            allowances[meter] = (random.randrange(self.scale), price)
        elif len(allowances) > 1 and random.random() < 0.4:
            del allowances[meter]
        else:
            lowest = 0 if day in self.bucket_starts() else allowances[meter][0]
            allowances[meter] = (lowest + random.choice([0, random.randrange(self.scale)]), price)
        return random.choice([fee, Decimal(random.randrange(2000))]), allowances

    def on(self, day):
        return self.terms[max(each for each in self.terms if each <= day)]

    def cuts(self, unit):
        if unit == "month":
            return [self.start.replace(day=1) + relativedelta(months=n) for n in range(20)]
        months = 3 if unit == "quarter" else 12
        return [self.start + relativedelta(months=months * n) for n in range(20)]

    def bucket_starts(self):
        return [self.start, *(day for day in self.cuts(self.bucket)[1:] if day <= self.days[-1])]

    def period_of(self, day):
        return max(day.replace(day=1), *(each for each in self.bucket_starts() if each <= day))

    def rows(self, before=date.max):
        shared = {"start": self.start, "end": self.days[-1], "bucket": self.bucket}
        shared |= {"fee_per": self.fee_per, "invoice_from": self.start}
        previous = {}
        for day, (fee, allowances) in self.terms.items():
            if day >= before:
                return
            row = shared | {"fee": fee, "effective": "" if day == self.start else day}
            for meter, (limit, price) in allowances.items():
                yield row | {"meter": meter, "limit": limit, "overage_price": price}
            for meter in previous.keys() - allowances.keys():
                yield row | {"meter": meter, "limit": "", "remove": "yes"}
            previous = allowances

    def walk(self, meter):
        """Each day with an allowance: its row's first day, and the figures at the day's end."""
        row_start, was_in_force = None, False
        for day in self.days:
            allowance = self.on(day)[1].get(meter)
            if day in self.bucket_starts() or (self.bucket == "year" and not was_in_force):
                cumulative = overage = limit = 0
            if allowance:
                if not was_in_force or day == self.period_of(day):
                    row_start = day
                limit = max(limit, allowance[0])
                cumulative += self.usage.get((meter, day), 0)
                new = max(cumulative - limit - overage, 0)
                overage += new
                yield day, row_start, (cumulative, limit, overage), new, allowance[1]
            was_in_force = bool(allowance)

    def report(self):
        return {
            (meter, str(row)): figures
            for meter in METERS
            for _, row, figures, _, _ in self.walk(meter)
        }

    def invoices(self):
        units, fees, totals = Counter(), Counter(), Counter()
        for meter in METERS:
            for day, row, _, new, price in self.walk(meter):
                units[self.period_of(day), meter, row, price] += new
        for (period, _, _, price), count in units.items():
            totals["overage", period] += cents(Fraction(price) * count)
        cuts = self.cuts(self.fee_per)
        for day in self.days:
            first, following = (
                max(each for each in cuts if each <= day),
                min(each for each in cuts if each > day),
            )
            fee = self.on(day)[0]
            fees[max(first, self.start), fee] += Fraction(fee) / (following - first).days
        for (period, _), amount in fees.items():
            totals["fee", period] += cents(amount)
        return dict(totals)


def reported(operator):
    return {
        (row["meter"], row["period_start"]): tuple(
            int(row[name]) for name in ("cumulative", "limit", "overage")
        )
        for row in operator.report()
    }


def billed():
    totals = Counter()
    for bill in (*Invoice.objects.all(), *HeldAdjustment.objects.all()):
        assert sum(line_amounts(bill)) == bill.amount
        totals[bill.charge.partition(":")[0], bill.period_start] += bill.amount
    return dict(totals)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_figures_match_the_plain_model_and_an_amendment_leaves_the_past(seed, operator):
    deal = Deal(Random(seed))
    last_date = max(deal.terms)
    operator.contracts(*deal.rows(before=last_date))
    totals = [
        {"date": day, "app": "shop", "meter": meter, "quantity": quantity}
        for (meter, day), quantity in deal.usage.items()
    ]
    operator.load(csv_text(totals).encode(), "")
    operator.run("run_daily")
    past_rows = [row for row in operator.report() if row["period_end"] < str(last_date - DAY)]
    invoice_count = Invoice.objects.count()

    operator.contracts(*deal.rows())
    operator.run("run_daily")
    assert reported(operator) == deal.report()
    assert billed() == deal.invoices()
    assert [row for row in operator.report() if row in past_rows] == past_rows
    later_bills = (*Invoice.objects.all()[invoice_count:], *HeldAdjustment.objects.all())
    assert all(bill.period_end >= last_date for bill in later_bills)
