"""What a contract says, as plain values. Reports work the same on proposed and stored terms."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from common.dates import DAY, add_months, month_end
from contracts.periods import Span
from contracts.stages import AllowanceTerms, AmendmentTerms, PlanCopy, Stage, amendable_values
from plans.models import DEFAULT_CURRENCY, Bucket, Meter, Plan

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}


class FeePeriod(NamedTuple):
    span: Span
    full_days: int  # How many days it would have if the contract did not cut it.


@dataclass(frozen=True)
class Terms:
    """A contract's first terms and its amendments. `on(day)` gives the terms in force on a day."""

    reference: str
    plan: Plan
    plan_copy: PlanCopy = field(compare=False)
    start: date
    end: date
    bucket: str
    allowances: tuple[AllowanceTerms, ...] = ()
    amendments: tuple[AmendmentTerms, ...] = ()
    support_plan: str = "standard"
    data_points_per_unit: int | None = None
    currency: str = DEFAULT_CURRENCY
    fee: Decimal | None = None
    fee_per: str = ""  # Blank means the same as the bucket.
    fee_until: date | None = None  # A day after `end`, if it ended early and the fee was kept.
    original_end: date | None = field(default=None, compare=False)  # Set if it ended early.
    invoice_from: date | None = None
    payment_days: int | None = None  # None takes the vendor's usual payment terms.
    po_number: str = ""
    draft: bool = False

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @property
    def is_annual(self) -> bool:
        return self.bucket == Bucket.YEAR

    @cached_property
    def buckets(self) -> list[Span]:
        """The spans that each limit applies to: the contract's years, or its months."""
        return self.span.years() if self.is_annual else list(self.span.periods())

    def bucket_nearest(self, day: date) -> Span:
        """The bucket that holds this day, or the nearest one if the contract does not."""
        return next((bucket for bucket in self.buckets if day <= bucket.end), self.buckets[-1])

    def next_bucket_start(self, day: date) -> date | None:
        """The first day, on or after this one, on which a bucket starts."""
        index = bisect_left(self.buckets, day, key=lambda bucket: bucket.start)
        return self.buckets[index].start if index < len(self.buckets) else None

    @property
    def fee_unit(self) -> str:
        """What the fee is per: month, quarter or year."""
        return self.fee_per or self.bucket

    @property
    def last_charged_day(self) -> date:
        return self.fee_until or self.end

    @property
    def fee_periods(self) -> list[FeePeriod]:
        """The spans that each fee pays for.

        Months are calendar months. Quarters and years are counted from the contract's start, so the
        first quarter of a contract from January 15 ends on April 14.
        """
        charged = Span(self.start, self.last_charged_day)
        months = MONTHS_IN[self.fee_unit]
        if months == 1:
            return [FeePeriod(each, month_end(each.start).day) for each in charged.periods()]
        return [
            FeePeriod(span, (add_months(self.start, months * number) - span.start).days)
            for number, span in enumerate(charged.cut_every(months), start=1)
        ]

    @property
    def first_stage(self) -> Stage:
        """The first terms, as if there were no amendment."""
        return Stage(
            self.span,
            plan_copy=self.plan_copy,
            allowances=self.allowances,
            **amendable_values(self),
        )

    @cached_property
    def stages(self) -> list[Stage]:
        """The contract's days, cut on each day when an amendment takes effect."""
        ended = [
            replace(stage, span=Span(stage.span.start, following.span.start - DAY))
            for stage, following in pairwise(self._open_stages)
            if following.span.start > stage.span.start
        ]
        return [*ended, self._open_stages[-1]]

    def on(self, day: date) -> Stage:
        """The terms in force on this day. Before the contract its first, and after it its last."""
        return self.stages[self._stage_index(day)]

    def stages_in(self, span: Span) -> list[Stage]:
        """The stages that are in force on any day of this span."""
        return self.stages[self._stage_index(span.start) : self._stage_index(span.end) + 1]

    def before_amendment_of(self, day: date) -> Stage:
        """The terms that this day's last amendment changes. The day must have an amendment."""
        count = bisect_right(self.amendments_in_order, day, key=lambda each: each.effective)
        return self._open_stages[count - 1]

    @cached_property
    def amendments_in_order(self) -> list[AmendmentTerms]:
        """In the order in which they take effect. On one day, ramps come first."""
        return sorted(
            self.amendments, key=lambda each: (each.effective, each.limit_from or date.max)
        )

    @cached_property
    def amendments_without_ramps(self) -> tuple[AmendmentTerms, ...]:
        """The amendments that were entered as such, and that pages call amendments."""
        return tuple(each for each in self.amendments_in_order if not each.limit_from)

    def amendment_of(self, day: date) -> AmendmentTerms | None:
        """The amendment with this date, ramps aside."""
        return self._amendments_by_date.get(day)

    @cached_property
    def meters(self) -> list[Meter]:
        """Every meter that has an allowance on any day."""
        return list(dict.fromkeys(meter for stage in self.stages for meter in stage.meters))

    def spans_of(self, meter: Meter) -> list[Span]:
        """The runs of days on which this meter has an allowance."""
        spans: list[Span] = []
        for stage in self.stages:
            if stage.allowance(meter) is None:
                continue
            if spans and spans[-1].end + DAY == stage.span.start:
                spans[-1] = Span(spans[-1].start, stage.span.end)
            else:
                spans.append(stage.span)
        return spans

    @property
    def has_overage_price(self) -> bool:
        return any(allowance.price for stage in self.stages for allowance in stage.allowances)

    @property
    def has_fee(self) -> bool:
        return any(stage.fee is not None for stage in self.stages)

    @property
    def is_invoiced(self) -> bool:
        return self.has_overage_price or self.has_fee

    def is_same_deal(self, other: "Terms") -> bool:
        """Like `==`, but ignores the order of allowances and of amendments."""
        return self._in_order() == other._in_order()

    def without(self, *amendments: AmendmentTerms) -> "Terms":
        left_out = set(amendments)
        kept = tuple(each for each in self.amendments if each not in left_out)
        return replace(self, amendments=kept)

    def ended_on(self, day: date, fee_until: date | None = None) -> "Terms":
        """The same terms with an earlier last day, without amendments that would never apply."""
        later = [each for each in self.amendments if each.effective > day]
        kept_fee = fee_until if fee_until and fee_until > day else None
        original_end = self.original_end or self.end
        return replace(self.without(*later), end=day, fee_until=kept_fee, original_end=original_end)

    def flattened(self, day: date, span: Span) -> "Terms":
        """A contract without amendments that runs for `span`, on the terms in force on `day`."""
        stage = self.on(day)
        return replace(
            self,
            start=span.start,
            end=span.end,
            plan_copy=stage.plan_copy,
            allowances=stage.allowances,
            amendments=(),
            fee_until=None,
            original_end=None,
            invoice_from=None,
            **amendable_values(stage),
        )

    def renewal(self, reference: str) -> "Terms":
        """The terms proposed for a renewal: those of the last day, from the first day not charged.

        A contract that was signed for whole months, like Jan 15 to Jul 14, is renewed for as many,
        even if it ended early. Any other is renewed for a year.
        """
        start = self.last_charged_day + DAY
        length = relativedelta((self.original_end or self.end) + DAY, self.start)
        if length.days:
            length = relativedelta(years=1)
        renewed = self.flattened(self.end, Span(start, start + length - DAY))
        return replace(renewed, reference=reference, po_number="")

    @cached_property
    def _open_stages(self) -> list[Stage]:
        """The first terms, then the terms after each amendment. All run to the contract's end."""
        stages = accumulate(self.amendments_in_order, Stage.amended_by, initial=self.first_stage)
        return list(stages)

    @cached_property
    def _amendments_by_date(self) -> dict[date, AmendmentTerms]:
        return {each.effective: each for each in self.amendments_without_ramps}

    def _stage_index(self, day: date) -> int:
        return max(bisect_right(self.stages, day, key=lambda stage: stage.span.start) - 1, 0)

    def _in_order(self) -> "Terms":
        amendments = tuple(
            replace(amendment, allowances=_by_meter(amendment.allowances))
            for amendment in self.amendments_in_order
        )
        return replace(self, allowances=_by_meter(self.allowances), amendments=amendments)


def _by_meter(allowances: tuple[AllowanceTerms, ...]) -> tuple[AllowanceTerms, ...]:
    return tuple(sorted(allowances, key=lambda allowance: allowance.meter.pk))
