"""Changing a contract, an organization or an app, with all that follows from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from django.db import transaction

from accounts.directory import OrganizationDirectory, clean_name, find_app
from accounts.locking import locked, require_lock
from accounts.models import App, Organization
from common.errors import Refusal
from contracts.models import Contract
from contracts.storing import Author, refuse_overlap, store_terms
from contracts.terms import Terms
from contracts.validation import InvalidTerms
from plans.models import Meter
from sales.models import PortfolioEntry
from usage.causes import Cause, CauseCode
from usage.metering.recount_requests import (
    months_with_any_data,
    months_with_inputs,
    request_recount,
)
from usage.models import AppMonth
from usage.tasks import dispatch_counts


class EditedMeanwhile(Refusal):
    def __init__(self) -> None:
        super().__init__("contract_edited_meanwhile")


@contextmanager
def changing_contracts(organization: Organization) -> Iterator[None]:
    """Locks the organization. If the block adds a meter, stored months are counted for it."""
    with locked(organization, refuse_deleted=True):
        meters_before = set(Meter.objects.contracted_by(organization.pk))
        yield
        PortfolioEntry.objects.filter(organization=organization).delete()
        if set(Meter.objects.contracted_by(organization.pk)) - meters_before:
            _count_again(months_with_any_data(app__organization=organization), CauseCode.CONTRACT)


def create_contract(organization: Organization, terms: Terms, author: Author) -> Contract:
    with changing_contracts(organization):
        refuse_overlap(organization, terms, None)
        contract = Contract(organization=organization)
        store_terms(contract, terms, author)
    return contract


def update_contract(contract: Contract, version: int, terms: Terms, author: Author) -> Contract:
    """`version` is the one that the author was looking at."""
    with changing_contracts(contract.organization):
        stored = _reload_at_version(contract, version)
        refuse_return_to_draft(stored, terms)
        refuse_overlap(contract.organization, terms, contract.pk)
        store_terms(stored, terms, author)
    return stored


def refuse_return_to_draft(stored: Contract | None, terms: Terms) -> None:
    if stored and terms.draft and stored.invoices.exists():
        raise InvalidTerms("contract_has_invoices", "draft")


def delete_draft(contract: Contract, version: int) -> None:
    with changing_contracts(contract.organization):
        stored = _reload_at_version(contract, version)
        if not stored.draft:
            raise Refusal("contract_is_not_a_draft")
        stored.delete()


def rename_organization(organization: Organization, name: str) -> None:
    with locked(organization):
        organization.name = OrganizationDirectory().clean_new_name(name, organization)
        organization.save(update_fields=["name"])
        PortfolioEntry.objects.filter(organization=organization).delete()


def save_app(
    app: App, today: date, *, name: str, skan_overlap_since: date | None, archived: bool = False
) -> None:
    """Saves a new or changed app."""
    with locked(app.organization, refuse_deleted=True):
        name = clean_name(name, "app")
        if find_app(app.organization, name) not in (None, app):
            raise Refusal("app_name_taken", organization=app.organization)
        app.name = name
        app.save(update_fields=["name"] if app.pk else None)
        set_skan_overlap(app, skan_overlap_since)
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


def set_archived(app: App, archived: bool, today: date) -> None:
    require_lock(app.organization_id)
    if archived == bool(app.archived_on):
        return
    changed_after = app.archived_on or today
    app.archived_on = today if archived else None
    app.save(update_fields=["archived_on"])
    _count_again(months_with_any_data(app=app, month__gt=changed_after), CauseCode.ARCHIVING)


def _reload_at_version(contract: Contract, version: int) -> Contract:
    stored = Contract.objects.with_terms().filter(pk=contract.pk, version=version).first()
    if stored is None:
        raise EditedMeanwhile
    return stored


def _count_again(app_months: set[AppMonth], cause: CauseCode) -> None:
    if request_recount(app_months, Cause(cause)):
        transaction.on_commit(dispatch_counts)
