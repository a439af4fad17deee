"""When a month becomes final, and what is recorded when its figure changes afterwards."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from accounts.locking import locked, require_lock
from accounts.models import Organization
from common.dates import month_end, months_between
from contracts.models import Contract
from contracts.periods import Span
from plans.models import Meter
from usage.causes import Cause
from usage.metering.days import Days
from usage.models import DailyUsage, FinalMonth, RecountRequest


def final_on(month: date, adjustment_days: int) -> date:
    """The day a month becomes final. With 8 adjustment days, November does on December 9."""
    return month_end(month) + timedelta(days=adjustment_days + 1)


def finalize(organization: Organization, now: datetime) -> None:
    """Makes final each month whose day has come, unless it is still waiting to be counted."""
    with locked(organization):
        already_final = set(organization.final_months.values_list("meter", "month"))
        requests = RecountRequest.objects.for_organization(organization)
        uncounted = set(requests.values_list("month", flat=True))
        contracts = organization.contracts.signed().with_terms()
        FinalMonth.objects.bulk_create(
            FinalMonth(organization=organization, meter_id=meter_id, month=month, finalized_at=now)
            for meter_id, month in months_due_to_be_final(contracts, now.date())
            if month not in uncounted and (meter_id, month) not in already_final
        )


def months_due_to_be_final(contracts: Iterable[Contract], today: date) -> list[tuple[int, date]]:
    """A meter's id and a month, for each whose day has come, whether it is final yet or not."""
    started = [contract for contract in contracts if contract.start <= today]
    return [meter_month for meter_month, day in final_days(started).items() if day <= today]


def record_revision(
    organization_id: int,
    meter: Meter,
    month: date,
    changes: Days,
    causes: set[Cause],
    now: datetime,
) -> None:
    """Records a change to one app's usage as a revision, if the month is final.

    Loading history into a final month that has no usage yet is no revision, unless its overage has
    been invoiced. To tell, this must run before the new usage is stored, and before the count's
    requests are deleted.
    """
    require_lock(organization_id)
    if not any(changes):
        return
    final_months = FinalMonth.objects.filter(organization=organization_id, meter=meter, month=month)
    final = final_months.first()
    if final is None:
        return

    usage = DailyUsage.objects.for_organization(organization_id).filter(meter=meter, month=month)
    is_first_load = not usage.exists() and not final.revisions.exists()
    if is_first_load and not _is_overage_invoiced(organization_id, meter, month):
        # History is counted app by app, so all that is waiting now belongs to the same first load.
        waiting = RecountRequest.objects.for_organization(organization_id).filter(month=month)
        final_months.update(first_load=sorted({request.cause for request in waiting}))
        return
    later_causes = causes - {Cause(*pair) for pair in final.first_load}
    if later_causes:
        final.revisions.create(created_at=now, causes=sorted(later_causes), changes=changes)


def final_days(contracts: Iterable[Contract]) -> dict[tuple[int, date], date]:
    """The day on which each month of these contracts becomes final, by meter id and month."""
    days: dict[tuple[int, date], date] = {}
    for contract in contracts:
        for stage in contract.terms.stages:
            for month in months_between(stage.span.start, stage.span.end):
                day = final_on(month, stage.plan_copy.adjustment_days)
                for meter in stage.meters:
                    # A month that two plans share waits for the one with more adjustment days.
                    days[meter.pk, month] = max(day, days.get((meter.pk, month), day))
    return days


def _is_overage_invoiced(organization_id: int, meter: Meter, month: date) -> bool:
    """Invoices are in a higher layer, so they are reached through their contracts."""
    days = Span(month, month_end(month))
    invoiced = Contract.objects.with_terms().filter(
        organization=organization_id,
        invoices__kind="overage",
        invoices__period_start__range=(days.start, days.end),
    )
    for contract in invoiced:
        for stage in contract.terms.stages:
            allowance = stage.allowance(meter)
            if allowance and allowance.price and stage.span.overlaps(days):
                return True
    return False
