"""What is allowed in a contract's terms, but may not be what was meant."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import pairwise

from common import formats
from common.dates import DAY
from common.messages import Message
from common.money import format_money
from contracts.differences import describe_stage, side_by_side
from contracts.models import Contract
from contracts.periods import Span
from contracts.stages import Stage
from contracts.storing import ContractChange
from contracts.terms import Terms
from sales.models import LimitRequest
from usage.reporting.report import leaves_out_opening_days


def warnings_about(terms: Terms, old: Terms | None) -> list[Message]:
    """Warnings for whoever saves these terms. `old` are the terms that they replace."""
    warnings = []
    if old and terms.amendments_without_ramps and _units(old) != _units(terms):
        units = {"unit": terms.fee_unit, "bucket": terms.bucket, "currency": terms.currency}
        warnings.append(Message("amendments_in_new_units", **units))
    for amendment in terms.amendments:
        since, start = amendment.limit_from, amendment.effective
        if amendment.changes_nothing:
            warnings.append(Message("amendment_changes_nothing", effective=start))
        if amendment.plan and amendment.plan.fee is not None and amendment.fee is None:
            fee = format_money(amendment.plan.fee, amendment.plan.currency)
            warnings.append(Message("amended_plan_keeps_fee", plan=amendment.plan, fee=fee))
        for change in amendment.allowances if since and since != start else ():
            params = {"meter": change.meter, "limit": change.limit, "since": since, "start": start}
            warnings.append(Message("later_limit_delayed", **params))
    by_points = {stage.data_points_per_unit: stage for stage in terms.stages}
    for stage in by_points.values():
        if warning := _unusual_data_points(stage):
            warnings.append(warning)
    return warnings


def days_left_out(terms: Terms) -> list[Message]:
    """Names the days whose usage counts towards no limit, since a year counts twelve months."""
    notes = []
    for meter in terms.meters:
        if not leaves_out_opening_days(terms, meter):
            continue
        opening_periods = [
            bucket.shared_with(span).periods()[0]
            for span in terms.spans_of(meter)
            for bucket in terms.buckets
            if bucket.overlaps(span)
        ]
        if left_out := [str(period) for period in opening_periods if period.start.day != 1]:
            notes.append(Message("days_left_out", meter=meter, days=" and ".join(left_out)))
    return notes


def later_overrides(old: Terms, new: Terms, day: date) -> list[Message]:
    """Names each term that an amendment of this day changes, and a later one then sets again."""
    changed = _changes(new, old.on(day), new.on(day)).keys()
    warnings = []
    for stage in new.stages:
        start = stage.span.start
        if start > day:
            for key, change in _changes(new, new.on(start - DAY), stage).items():
                if key in changed:
                    warnings.append(Message("amendment_overridden", day=start, change=change))
    return warnings


def limit_raised_for_free(old: Stage, new: Stage) -> list[Message]:
    if not old.fee or new.fee != old.fee:
        return []
    old_limits = {each.meter: old.limit(each) for each in old.allowances}
    for each in new.allowances:
        if each.meter in old_limits and new.limit(each) > old_limits[each.meter]:
            return [Message("limit_raised_for_free")]
    return []


def requests_not_met(requests: Iterable[LimitRequest], stage: Stage) -> list[Message]:
    """Names each limit that these terms leave below what the customer asks for."""
    return [
        Message("request_not_met", asked=asked, limit=stage.limit_of(asked.meter))
        for asked in requests
        if stage.limit_of(asked.meter) < asked.limit
    ]


def clashes_with_next(
    before: Sequence[Contract],
    after: Sequence[Contract],
    uncredited_until: dict[int, date],
    today: date,
) -> Iterator[tuple[Contract, Message]]:
    """Warnings about a signed contract and the next one, which a change would bring about.

    `before` and `after` are the organization's signed contracts in date order, without and with
    the change.
    """
    old_pairs = {(first.pk, second.pk): (first, second) for first, second in pairwise(before)}
    for first, second in pairwise(after):
        old = old_pairs.get((first.pk, second.pk))
        uncredited = uncredited_until.get(first.pk, date.min)
        days = _days_charged_twice(first, second, uncredited)
        if days and not (old and _days_charged_twice(*old, uncredited) == days):
            free_day = max(first.terms.last_charged_day, uncredited) + DAY
            if uncredited > first.terms.last_charged_day:
                yield second, Message("credit_was_waived", days=days, other=first, start=free_day)
            else:
                yield second, Message("days_charged_twice", days=days, other=first, start=free_day)
        if old and first.end < old[0].end and second.start > max(first.end + DAY, today):
            yield first, Message("renewal_stays_signed", renewal=second)


def cancelled_fee_amendments(change: ContractChange, today: date) -> Message | None:
    """An early end cancels later amendments, and credits what they billed."""
    old, end = change.old_terms, change.new.end
    amendments = old.amendments if old else ()
    days = [each.effective for each in amendments if each.fee and end < each.effective <= today]
    return Message("fee_amendment_cancelled", day=min(days)) if days else None


def _days_charged_twice(first: Contract, second: Contract, uncredited_until: date) -> Span | None:
    """The days of the second contract for which the first one's fee was kept."""
    kept_until = max(first.terms.last_charged_day, uncredited_until)
    billed_from = max(second.start, second.first_invoiced_day)
    if min(kept_until, second.end) < billed_from:
        return None
    if not (first.terms.on(first.end).fee and second.terms.on(kept_until).fee):
        return None
    return Span(billed_from, min(kept_until, second.end))


def _units(terms: Terms) -> tuple[str, ...]:
    return terms.fee_unit, terms.bucket, terms.currency


def _changes(terms: Terms, before: Stage, after: Stage) -> dict[object, str]:
    pairs = side_by_side(describe_stage(terms, before), describe_stage(terms, after))
    return {
        new.key: f"{new.label}: {new.text or 'none'}."
        for old, new in pairs
        if old.value != new.value
    }


def _unusual_data_points(stage: Stage) -> Message | None:
    points = stage.data_points_per_unit
    if not points:
        return None
    meter = stage.pricing_units[0]
    offer = stage.plan.offer_for(meter)
    if not offer or not offer.usual_data_points or points in offer.usual_data_points:
        return None
    usual = [formats.number(each) for each in offer.usual_data_points]
    return Message("data_points_unusual", points=points, meter=meter, plan=stage.plan, usual=usual)
