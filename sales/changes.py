"""Changing a contract, an organization or an app, with all that follows from it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

from django.db import transaction
from django.db.models import Q

from accounts.directory import OrganizationDirectory, find_app
from accounts.locking import locked, require_lock
from accounts.models import App, Organization
from accounts.names import clean_name
from billing.models import Invoice, LateCharge
from common.databases.bulk_saving import BulkSave, among
from common.dates import utc_today
from common.errors import Refusal
from common.models import WebhookEvent
from common.sending.vendor_webhook import Event, record_webhook_events, unsaved_webhook_events
from contracts.differences import differences
from contracts.models import Contract
from contracts.storing import Author, ContractChange, prepare_changes, store_changes
from contracts.validation import InvalidTerms
from sales.limit_requests import close_granted_requests
from sales.proposals import ContractVersion, Proposal
from usage.causes import Cause, CauseCode
from usage.intake.undoing import keep_app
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
    """Saves checked proposals and their new organizations, unless an edit has got in between.

    All that can be is made ready before the lock is taken, so a large import holds it briefly.
    """
    known = {each.organization.pk: each for each in proposals if each.organization.pk}
    new_organizations = [each.organization for each in proposals if not each.organization.pk]
    changes = [change for each in proposals for change in each.changes if change.changes_anything]
    replaced = [change.old for change in changes if change.old]
    with_new_meters = {pk for pk, proposal in known.items() if proposal.adds_meters}
    versions = {version for proposal in known.values() for version in proposal.versions}
    with BulkSave() as bulk:
        bulk.add(Organization, new_organizations)
        prepare_changes(bulk, changes, author)
        bulk.add(LateCharge, (charge for each in proposals for charge in each.late_charges))
        bulk.add(WebhookEvent, unsaved_webhook_events(map(_webhook_event, changes)))
        with locked(*known, refuse_deleted=True):
            _refuse_taken_names(new_organizations)
            _refuse_invoiced_drafts(changes)
            for pk in _edited_organizations(known, versions):
                if _checked_again(known[pk]).adds_meters:
                    with_new_meters.add(pk)
            store_changes(bulk, replaced)
            close_granted_requests(changes, utc_today())
            app_months = months_with_any_data(app__organization__in=among(with_new_meters))
            _count_again(app_months, CauseCode.CONTRACT)
            apps = App.objects.filter(organization__in=among(known))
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


def rename_organization(organization: Organization, name: str) -> None:
    with locked(organization):
        organization.name = OrganizationDirectory().clean_new_name(name, organization)
        organization.save(update_fields=["name", "name_key"])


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
        keep_app(app)
        set_skan_overlap(app, skan_overlap_since)
        set_not_billable(app, not_billable_from)
        set_archived(app, archived, today)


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


def _refuse_taken_names(new_organizations: list[Organization]) -> None:
    keys = among({key for each in new_organizations for key in (each.name_key, each.slug)})
    if other := Organization.objects.filter(Q(name_key__in=keys) | Q(slug__in=keys)).first():
        raise Refusal("organization_name_taken", organization=other)


def _refuse_invoiced_drafts(changes: Sequence[ContractChange]) -> None:
    """Refuses to make a draft of a contract that has been invoiced since the proposal was made."""
    drafts = among(change.old.pk for change in changes if change.old and change.new.draft)
    if Invoice.objects.filter(contract__in=drafts).exists():
        raise InvalidTerms("contract_has_invoices", "draft")


def _edited_organizations(ids: Iterable[int], versions: set[ContractVersion]) -> set[int]:
    """Of these organizations, those with a contract added, edited or deleted since `versions`."""
    contracts = Contract.objects.filter(organization__in=among(ids)).order_by()
    stored = contracts.values_list("organization", "pk", "version")
    return {organization_id for organization_id, _, _ in versions.symmetric_difference(stored)}


def _checked_again(proposal: Proposal) -> Proposal:
    """Checks a proposal against the contracts as they now are, and returns it with those."""
    stored = list(proposal.organization.contracts.with_terms())
    current = replace(proposal, stored_contracts=stored)
    versions = {contract.pk: contract.version for contract in stored}
    for change in proposal.changes:
        if change.old and versions.get(change.old.pk) != change.old.version:
            raise EditedMeanwhile(change.old)
        current.check(change)
    return current


def _count_again(app_months: set[AppMonth], cause: CauseCode) -> None:
    if request_recount(app_months, Cause(cause)):
        transaction.on_commit(dispatch_counts)
