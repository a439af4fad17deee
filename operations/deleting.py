"""Removing a departed customer's data. Its contracts and invoices stay, as the books need them."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import ProtectedError, Q

from accounts.models import Organization, User
from billing.reconciling import tallies
from contracts.models import Status
from sales.models import Ranking
from usage.models import (
    AlertSettings,
    Balance,
    EventFile,
    HeldAdjustment,
    Import,
    Refresh,
    ReportedFigure,
    Roster,
    SourceFile,
)
from usage.reporting.organization_usage import Account
from usage.storage.files import discard, names_under


def unfinished_business(organization: Organization, today: date) -> Iterator[str]:
    account = Account(organization, today)
    for contract in (*account.having(Status.CURRENT), *account.having(Status.UPCOMING)):
        yield f"{contract} has not ended."
    for contract in account.having(Status.TERMINATED):
        if contract.terms.has_overage_price and not all(r.final for r in account.rows([contract])):
            yield f"The last overage of {contract} is not final, so it is not invoiced yet."
    for tally in tallies(account):
        if tally.needs_invoice:
            yield f"{tally.contract} has an invoice or adjustment due for {tally.charge.period}."


def delete_organization(organization: Organization, today: date) -> None:
    """Run again, it deletes whatever files an interrupted run left."""
    for name in _delete_rows(organization, today):
        default_storage.delete(name)
    for folder in ("events", "balances", "rosters"):
        for name in names_under(f"{folder}/{organization.pk}"):
            default_storage.delete(name)


@transaction.atomic
def _delete_rows(organization: Organization, today: date) -> list[str]:
    """Returns the files that lie outside the organization's own folders."""
    Organization.lock([organization.pk])
    Organization.objects.filter(pk=organization.pk, deleted_on=None).update(deleted_on=today)
    own = {"app__organization": organization}
    sources = SourceFile.objects.filter(
        Q(pk__in=EventFile.objects.filter(**own).values("source"))
        | Q(pk__in=ReportedFigure.objects.filter(**own).values("source"))
    )
    imports = list(sources.values_list("batch", flat=True).distinct())
    # Rejected rows cannot be told apart by owner, so they go from every file that may hold some.
    ownerless = SourceFile.objects.filter(event_files=None, figures=None, skipped__gt=0)
    holding = SourceFile.objects.filter(Q(pk__in=sources) | Q(pk__in=ownerless))
    rejected = [path for path in holding.values_list("rejected_path", flat=True) if path]
    holding.update(rejected_path="", examples=[], warnings=[])
    discard(rejected)
    for files in (EventFile.objects.filter(**own), Balance.objects.filter(**own)):
        discard(files.values_list("path", flat=True))
        files.delete()
    ReportedFigure.objects.filter(**own).delete()
    emptied = Import.objects.filter(pk__in=imports).exclude(sources__event_files__isnull=False)
    emptied.exclude(sources__figures__isnull=False).delete()

    members = list(User.objects.filter(memberships__organization=organization, staff_role=""))
    HeldAdjustment.objects.filter(contract__organization=organization).delete()
    for model in (AlertSettings, Ranking, Refresh, Roster):
        model.objects.filter(organization=organization).delete()
    for related in (
        "apps",
        "usage_sums",
        "final_months",
        "alerts",
        "keys",
        "invitations",
        "memberships",
    ):
        getattr(organization, related).all().delete()
    organization.dailyrun_set.clear()
    for user in members:
        with suppress(ProtectedError):  # Former staff are named in contracts' history.
            User.objects.filter(pk=user.pk, memberships=None).delete()
    return rejected
