"""Saving a contract's terms. Pages, files and the API all come here through `sales.changes`."""

from dataclasses import dataclass

from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils import timezone

from accounts.locking import require_lock
from accounts.models import Organization, User
from contracts.differences import differences
from contracts.models import TERM_FIELDS, Allowance, Contract, LimitChange
from contracts.terms import Terms
from contracts.validation import InvalidTerms


@dataclass(frozen=True)
class Author:
    """Who changes a contract, for its history."""

    user: User | None
    through: str = ""  # The import or API key, if the change was not made on a page.


def next_reference() -> str:
    """The contract ID after the highest in use: ABR-000042 if that is ABR-000041."""
    prefix = settings.CONTRACT_ID_PREFIX
    with_prefix = Contract.objects.filter(reference__istartswith=prefix)
    highest = 0
    for reference in with_prefix.values_list("reference", flat=True):
        digits = reference[len(prefix) :]
        if digits.isdecimal():
            highest = max(highest, int(digits))
    return f"{prefix}{highest + 1:06}"


def store_terms(contract: Contract, terms: Terms, author: Author) -> None:
    """Saves a new or changed contract, with an entry in its history. Same terms save nothing.

    It does not check for overlaps, because one file may move the boundary between two contracts.
    The caller runs `refuse_overlap` in the same transaction.
    """
    require_lock(contract.organization_id)
    old_terms = contract.terms if contract.pk else None
    if old_terms and old_terms.is_same_deal(terms):
        return
    apply_terms(contract, terms)
    _save_contract(contract)
    _save_allowances(contract, terms)
    contract.history.create(
        version=contract.version,
        at=timezone.now(),
        by=author.user,
        through=author.through,
        differences=differences(old_terms, terms),
    )


def apply_terms(contract: Contract, terms: Terms) -> None:
    """Sets a contract's fields from the terms, without saving it."""
    if contract.plan_id != terms.plan.pk:
        contract.plan_name = terms.plan.name
        contract.features = terms.plan.features
        contract.adjustment_days = terms.plan.adjustment_days
    for name in TERM_FIELDS:
        setattr(contract, name, getattr(terms, name))
    if terms.draft:
        contract.signed_on = None
    elif contract.signed_on is None:
        contract.signed_on = timezone.now().date()
    contract.terms = terms


def refuse_overlap(organization: Organization, terms: Terms, contract_id: int | None) -> None:
    """Refuses terms that share a day with another signed contract than the one with this id."""
    if terms.draft:
        return
    overlapping = organization.contracts.signed().filter(start__lte=terms.end, end__gte=terms.start)
    other = overlapping.exclude(pk=contract_id or 0).first()
    if other:
        field = "start" if other.start <= terms.start else "end"
        raise InvalidTerms("contracts_overlap", field, contract_id=terms.reference, other=other)


def _save_contract(contract: Contract) -> None:
    contract.version += 1
    try:
        with transaction.atomic():
            contract.save()
    except IntegrityError:
        raise InvalidTerms("contract_id_taken", "reference", free_id=next_reference()) from None


def _save_allowances(contract: Contract, terms: Terms) -> None:
    Allowance.objects.filter(contract=contract).delete()
    for allowance in terms.allowances:
        stored = contract.allowances.create(
            meter=allowance.meter,
            limit=allowance.limit,
            overage_price=allowance.overage_price,
            price_per=allowance.price_per,
        )
        LimitChange.objects.bulk_create(
            LimitChange(allowance=stored, since=since, limit=limit)
            for since, limit in allowance.limit_changes
        )
