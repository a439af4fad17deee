"""Changing a contract or an app, with all that follows from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from django.db import transaction

from accounts.directory import Organizations
from accounts.models import App, Organization
from common.errors import Refusal
from contracts.models import Contract
from contracts.storing import Author, refuse_overlap, store_terms
from contracts.terms import Terms
from contracts.validation import InvalidTerms
from sales.models import Ranking
from usage.metering.recount import contracted_meters
from usage.metering.recount_requests import AppMonth, known_months, mark_stale, stored_months
from usage.tasks import wake_workers


@contextmanager
def changing_contracts(organization: Organization) -> Iterator[None]:
    """Locks the organization. If the change brings a new meter, stored months are counted anew."""
    with transaction.atomic():
        organization.lock_to_add()
        counted = set(contracted_meters(organization.pk))
        yield
        Ranking.objects.filter(organization=organization).delete()
        if set(contracted_meters(organization.pk)) - counted:
            _recount(known_months(app__organization=organization), "a change of contract")


class EditedMeanwhile(Refusal):
    def __init__(self) -> None:
        super().__init__("Someone has changed this contract meanwhile, so nothing was saved.")


def create_contract(organization: Organization, terms: Terms, author: Author) -> Contract:
    with changing_contracts(organization):
        refuse_overlap(organization, terms, None)
        contract = Contract(organization=organization)
        store_terms(contract, terms, author)
    return contract


def update_contract(contract: Contract, version: int, terms: Terms, author: Author) -> Contract:
    """`version` is the one that the author was looking at."""
    with changing_contracts(contract.organization):
        stored = _still_at(contract, version)
        refuse_unsigning(stored, terms)
        refuse_overlap(contract.organization, terms, contract.pk)
        store_terms(stored, terms, author)
    return stored


def refuse_unsigning(stored: Contract | None, terms: Terms) -> None:
    if stored and terms.draft and stored.invoices.exists():
        raise InvalidTerms("This contract has invoices. End it early instead.", "draft")


def delete_draft(contract: Contract, version: int) -> None:
    with changing_contracts(contract.organization):
        if not _still_at(contract, version).draft:
            raise Refusal("Only a draft can be deleted. End this contract early instead.")
        Contract.objects.filter(pk=contract.pk).delete()


def _still_at(contract: Contract, version: int) -> Contract:
    stored = Contract.objects.with_terms().filter(pk=contract.pk, version=version).first()
    if stored is None:
        raise EditedMeanwhile
    return stored


@transaction.atomic
def rename_organization(organization: Organization, name: str) -> None:
    Organization.lock([organization.pk])
    organization.name = Organizations().free_name(name, organization)
    organization.save(update_fields=["name"])
    Ranking.objects.filter(organization=organization).delete()


@transaction.atomic
def set_skan_overlap(app: App, since: date | None) -> None:
    Organization.lock([app.organization_id])
    app.refresh_from_db()
    if since != app.skan_overlap_since:
        first = min(month for month in (since, app.skan_overlap_since) if month)
        app.skan_overlap_since = since
        app.save(update_fields=["skan_overlap_since"])
        _recount(stored_months(app=app, month__gte=first), "a change to SKAN Attribution Overlap")


def set_archived(app: App, archived: bool, today: date) -> None:
    if archived != bool(app.archived_on):
        since, app.archived_on = app.archived_on or today, today if archived else None
        app.save(update_fields=["archived_on"])
        _recount(known_months(app=app, month__gt=since), "a change to an archived app")


def _recount(app_months: set[AppMonth], cause: str) -> None:
    if mark_stale(app_months, cause):
        transaction.on_commit(wake_workers)
