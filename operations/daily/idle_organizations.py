"""Finding the organizations for which a daily run has nothing to do, which on most days is most.

It asks the same questions as the run itself, but of many organizations at once, and without locks.
It keeps no state, so nothing has to tell it of a change.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from accounts.models import Organization
from alerts.deciding import due_alerts
from alerts.models import Alert, AlertSettings
from billing.ledger import Ledger
from billing.models import HeldAdjustment
from billing.reconciling import reconcile
from usage.metering.finality import months_due_to_be_final
from usage.models import InboxBatch, LastUpdate, RecountRequest
from usage.reporting.organization_usage import PreloadedUsage


def idle_organizations(organizations: Sequence[Organization], now: datetime) -> set[int]:
    """The ids of those with nothing to count, make final, invoice, hold or alert about."""
    today = now.date()
    quiet = _without_waiting_work(organizations, now)
    ids = [organization.pk for organization in quiet]
    ledgers = Ledger.fetch_many(ids)
    saved_settings = AlertSettings.objects.select_related("organization").in_bulk(ids)
    alerts = defaultdict(list)
    for alert in Alert.objects.for_finding_repeats(today).filter(organization__in=ids):
        alerts[alert.organization_id].append(alert)

    idle = set()
    for usage in PreloadedUsage.fetch_many(quiet, today):
        pk = usage.organization.pk
        alert_settings = saved_settings.get(pk) or AlertSettings(organization=usage.organization)
        has_work = (
            _has_month_to_finalize(usage)
            or any(each.needs_invoice for each in reconcile(usage, ledgers[pk]))
            or any(due_alerts(usage, alert_settings, alerts[pk]))
        )
        if not has_work:
            idle.add(pk)
    return idle


def _without_waiting_work(
    organizations: Sequence[Organization], now: datetime
) -> list[Organization]:
    """Usage moves from the inbox to a request to a figure, so they are read in that order."""
    unfiled = InboxBatch.objects.filter(at__lt=now)
    busy = set(unfiled.values_list("app__organization", flat=True).distinct())
    if None in busy:  # A batch with no app came with the vendor's key, and could be anyone's.
        return []
    requests = RecountRequest.objects.filter(app__organization__in=organizations)
    busy.update(requests.values_list("app__organization", flat=True))
    held = HeldAdjustment.objects.filter(contract__organization__in=organizations)
    busy.update(held.values_list("contract__organization", flat=True))
    checked = LastUpdate.objects.filter(organization__in=organizations, alerts_checked=True)
    quiet = set(checked.values_list("pk", flat=True)) - busy
    return [organization for organization in organizations if organization.pk in quiet]


def _has_month_to_finalize(usage: PreloadedUsage) -> bool:
    due = months_due_to_be_final(usage.signed_contracts, usage.today)
    return any(meter_month not in usage.all_counted.final_months for meter_month in due)
