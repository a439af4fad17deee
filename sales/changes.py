"""Changing a contract, an organization or an app, with all that follows from it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from django.db import transaction

from accounts.directory import OrganizationDirectory, find_app
from accounts.locking import locked, require_lock
from accounts.models import App, Organization
from accounts.names import clean_name
from billing.ledger import Ledger
from billing.models import LateCharge
from common.dates import utc_today
from common.errors import Refusal
from common.vendor_webhook import Event, record_webhook_events
from contracts.differences import differences
from contracts.models import Allowance, Contract
from contracts.storing import Author, ContractChange, store_changes
from sales.limit_requests import close_granted_requests
from sales.models import PortfolioEntry
from sales.proposals import Proposal
from usage.causes import Cause, CauseCode
from usage.metering.balance_months import missing_balance_months
from usage.metering.recount_requests import (
    months_with_any_data,
    months_with_inputs,
    request_recount,
)
from usage.models import AppMonth, Feed
from usage.tasks import dispatch_counts


class EditedMeanwhile(Refusal):
    def __init__(self, contract: Contract) -> None:
        super().__init__("contract_edited_meanwhile", contract=contract)


def save_proposals(proposals: Sequence[Proposal], author: Author) -> None:
    """Saves checked proposals, unless a contract has been changed since they were made."""
    organizations = [proposal.organization for proposal in proposals]
    with locked(*organizations, refuse_deleted=True):
        _check_again(proposals)
        meters_before = _contracted_meters(organizations)
        changes = [
            change for each in proposals for change in each.changes if change.changes_anything
        ]
        store_changes(changes, author)
        close_granted_requests(changes, utc_today())
        record_webhook_events(map(_webhook_event, changes))
        LateCharge.objects.bulk_create(charge for each in proposals for charge in each.late_charges)
        PortfolioEntry.objects.filter(organization__in=organizations).delete()
        with_new_meters = {pk for pk, _ in _contracted_meters(organizations) - meters_before}
        _count_again(
            months_with_any_data(app__organization__in=with_new_meters), CauseCode.CONTRACT
        )
        apps = App.objects.filter(organization__in=organizations)
        _count_again(missing_balance_months(apps), CauseCode.CONTRACT)


def delete_draft(contract: Contract, version: int) -> None:
    with locked(contract.organization, refuse_deleted=True):
        stored = Contract.objects.filter(pk=contract.pk, version=version).first()
        if stored is None:
            raise EditedMeanwhile(contract)
        if not stored.draft:
            raise Refusal("contract_is_not_a_draft")
        stored.delete()
        data = {
            "organization": contract.organization.slug,
            "contract_id": contract.reference,
            "text": f"The draft {contract} of {contract.organization} was deleted.",
        }
        record_webhook_events([("contract.deleted", data)])
        PortfolioEntry.objects.filter(organization=contract.organization).delete()


def rename_organization(organization: Organization, name: str) -> None:
    with locked(organization):
        organization.name = OrganizationDirectory().clean_new_name(name, organization)
        organization.save(update_fields=["name", "name_key"])
        PortfolioEntry.objects.filter(organization=organization).delete()


def save_app(
    app: App,
    today: date,
    *,
    name: str,
    skan_overlap_since: date | None = None,
    not_billable_from: date | None = None,
    archived: bool = False,
) -> None:
    """Saves a new or changed app."""
    with locked(app.organization, refuse_deleted=True):
        name = clean_name(name, "app")
        if find_app(app.organization, name) not in (None, app):
            raise Refusal("app_name_taken", organization=app.organization)
        app.name = name
        app.save(update_fields=["name"] if app.pk else None)
        set_skan_overlap(app, skan_overlap_since)
        set_not_billable(app, not_billable_from)
        set_archived(app, archived, today)
        PortfolioEntry.objects.filter(organization=app.organization).delete()


def set_skan_overlap(app: App, since: date | None) -> None:
    require_lock(app.organization_id)
    app.refresh_from_db()
    if since == app.skan_overlap_since:
        return
    first_changed = min(month for month in (since, app.skan_overlap_since) if month)
    app.skan_overlap_since = since
    app.save(update_fields=["skan_overlap_since"])
    _count_again(months_with_inputs(app=app, month__gte=first_changed), CauseCode.SKAN_OVERLAP)


def set_not_billable(app: App, since: date | None) -> None:
    require_lock(app.organization_id)
    if since == app.not_billable_from:
        return
    first_changed = min(month for month in (since, app.not_billable_from) if month)
    app.not_billable_from = since
    app.save(update_fields=["not_billable_from"])
    _count_again(months_with_any_data(app=app, month__gte=first_changed), CauseCode.BILLABLE)


def set_silence_expected(app: App, is_expected: bool) -> None:
    with locked(app.organization):
        Feed.objects.filter(app=app).update(is_silence_expected=is_expected)
        PortfolioEntry.objects.filter(organization=app.organization).delete()


def set_archived(app: App, archived: bool, today: date) -> None:
    require_lock(app.organization_id)
    if archived == bool(app.archived_on):
        return
    changed_after = app.archived_on or today
    app.archived_on = today if archived else None
    app.save(update_fields=["archived_on"])
    _count_again(months_with_any_data(app=app, month__gt=changed_after), CauseCode.ARCHIVING)


def _webhook_event(change: ContractChange) -> Event:
    contract = change.new
    changes = list(map(str, differences(change.old_terms, contract.terms)))
    verb = "changed" if change.old else "created"
    data = {
        "organization": contract.organization.slug,
        "contract_id": contract.reference,
        "previous_contract_id": change.old.reference if change.old else None,
        "version": contract.version,
        "draft": contract.draft,
        "changes": changes,
        "text": "\n".join([f"{contract} of {contract.organization} was {verb}.", *changes]),
    }
    return f"contract.{verb}", data


def _check_again(proposals: Sequence[Proposal]) -> None:
    """Repeats under the lock the checks that a concurrent edit or daily run could have undone."""
    stored = defaultdict(list)
    for contract in Contract.objects.filter(
        organization__in=[each.organization for each in proposals]
    ):
        stored[contract.organization_id].append(contract)
    for proposal in proposals:
        current = replace(proposal, stored_contracts=stored[proposal.organization.pk])
        versions = {contract.pk: contract.version for contract in current.stored_contracts}
        for change in proposal.changes:
            old = change.old
            if old and versions.get(old.pk) != old.version:
                raise EditedMeanwhile(old)
            if old and not old.draft and change.new.draft:
                current.ledger = Ledger.fetch(proposal.organization)
            current.check(change)


def _contracted_meters(organizations: list[Organization]) -> set[tuple[int, int]]:
    """Pairs of an organization's id and a meter's id."""
    allowances = Allowance.objects.filter(contract__organization__in=organizations)
    return set(allowances.values_list("contract__organization", "meter"))


def _count_again(app_months: set[AppMonth], cause: CauseCode) -> None:
    if request_recount(app_months, Cause(cause)):
        transaction.on_commit(dispatch_counts)
