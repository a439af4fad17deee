"""Deleting a former customer's data. Its contracts and invoices stay, for the vendor's accounts."""

from contextlib import suppress
from datetime import date

from django.core.files.storage import default_storage
from django.db.models import ProtectedError, Q

from accounts.locking import locked
from accounts.models import Organization, User
from alerts.models import AlertSettings
from billing.models import HeldAdjustment
from billing.reconciling import reconcile
from common.messages import Message
from contracts.models import Status
from sales.models import LimitRequest, PortfolioEntry
from usage.models import (
    BalanceFile,
    EventFile,
    LastUpdate,
    ReportedFigure,
    SourceFile,
    UsageImport,
    WhoWasCountedList,
)
from usage.reporting.organization_usage import OrganizationUsage
from usage.storage.files import discard_files, names_under

# In storage, each of these has a subfolder per organization. Lists of who was counted are in
# "rosters".
ORGANIZATION_FOLDERS = ("events", "balances", "rosters", "caches")


def reasons_not_to_delete(organization: Organization, today: date) -> list[Message]:
    """What the vendor could no longer invoice if the organization were deleted today."""
    usage = OrganizationUsage(organization, today)
    reasons = []
    for status in (Status.CURRENT, Status.UPCOMING):
        for contract in usage.contracts_with_status(status):
            reasons.append(Message("deletion_awaits_contract_end", contract=contract))
    for contract in usage.contracts_with_status(Status.TERMINATED):
        if contract.terms.has_overage_price and not all(
            row.is_final for row in usage.rows([contract])
        ):
            reasons.append(Message("deletion_awaits_final_overage", contract=contract))
    for reconciliation in reconcile(usage):
        if reconciliation.needs_invoice:
            period = reconciliation.charge.period
            reasons.append(
                Message("deletion_awaits_invoice", contract=reconciliation.contract, period=period)
            )
    return reasons


def delete_organization(organization: Organization, today: date) -> None:
    """Deletes the rows, and then the files. If it is interrupted, running it again finishes it."""
    with locked(organization):
        Organization.objects.not_deleted().filter(pk=organization.pk).update(deleted_on=today)
        rejected_paths = _discard_rejected_rows(organization)
        _delete_inputs(organization)
        _delete_derived_rows(organization)
        organization.apps.all().delete()
        _delete_people_and_keys(organization)

    for name in rejected_paths:
        default_storage.delete(name)
    for folder in ORGANIZATION_FOLDERS:
        for name in names_under(f"{folder}/{organization.pk}"):
            default_storage.delete(name)


def _has_usage_of(organization: Organization) -> Q:
    """A filter for the source files that gave this organization any events or figures."""
    event_files = EventFile.objects.for_organization(organization)
    figures = ReportedFigure.objects.for_organization(organization)
    return Q(pk__in=event_files.values("source")) | Q(pk__in=figures.values("source"))


def _discard_rejected_rows(organization: Organization) -> list[str]:
    """Discards the files of rejected rows that may be this organization's, and returns their names.

    A rejected row does not say reliably whose it is. So these go from every source file that has
    the organization's usage, and from every source file that has nobody's.
    """
    without_usage = SourceFile.objects.filter(event_files=None, figures=None, skipped__gt=0)
    sources = SourceFile.objects.filter(_has_usage_of(organization) | Q(pk__in=without_usage))
    paths = list(sources.exclude(rejected_path="").values_list("rejected_path", flat=True))
    sources.update(rejected_path="", bad_row_examples=[], warnings=[])
    discard_files(paths)
    return paths


def _delete_inputs(organization: Organization) -> None:
    """Deletes its events and reported figures, and each import that held nothing else."""
    sources = SourceFile.objects.filter(_has_usage_of(organization))
    import_ids = set(sources.values_list("usage_import", flat=True))

    event_files = EventFile.objects.for_organization(organization)
    discard_files(event_files.values_list("path", flat=True))
    event_files.delete()
    ReportedFigure.objects.for_organization(organization).delete()

    emptied_imports = (
        UsageImport.objects.filter(pk__in=import_ids)
        .exclude(sources__event_files__isnull=False)
        .exclude(sources__figures__isnull=False)
    )
    emptied_imports.delete()


def _delete_derived_rows(organization: Organization) -> None:
    """Deletes what was made from its usage, apart from the rows that go with its apps."""
    balance_files = BalanceFile.objects.for_organization(organization)
    discard_files(balance_files.values_list("path", flat=True))
    balance_files.delete()
    HeldAdjustment.objects.filter(contract__organization=organization).delete()
    for model in (AlertSettings, LastUpdate, PortfolioEntry, WhoWasCountedList):
        model.objects.filter(organization=organization).delete()
    organization.usage_sums.all().delete()
    organization.final_months.all().delete()
    organization.alerts.all().delete()
    organization.dailyrun_set.clear()


def _delete_people_and_keys(organization: Organization) -> None:
    """Members lose their accounts too, unless they are staff or belong to another organization."""
    members = list(User.objects.filter(memberships__organization=organization, staff_role=""))
    LimitRequest.objects.filter(contract__organization=organization).delete()
    organization.keys.all().delete()
    organization.activity.all().delete()
    organization.invitations.all().delete()
    organization.memberships.all().delete()
    for user in members:
        with suppress(ProtectedError):  # Someone who was once staff is named in contracts' history.
            User.objects.filter(pk=user.pk, memberships=None).delete()
