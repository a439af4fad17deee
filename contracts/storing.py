import re
from dataclasses import dataclass

from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils import timezone

from accounts.models import Organization, User
from contracts.differences import Difference, differences
from contracts.models import TERM_FIELDS, Allowance, Contract, LimitChange
from contracts.terms import Terms
from contracts.validation import InvalidTerms


@dataclass(frozen=True)
class Author:
    user: User | None
    through: str = ""


def find_contract(reference: str) -> Contract | None:
    return Contract.objects.with_terms().filter(reference__iexact=reference).first()


def next_reference() -> str:
    prefix = settings.CONTRACT_ID_PREFIX
    taken = Contract.objects.filter(reference__istartswith=prefix).values_list(
        "reference", flat=True
    )
    numbers = [int(rest) for name in taken if re.fullmatch(r"\d+", rest := name[len(prefix) :])]
    return f"{prefix}{max(numbers, default=0) + 1:06}"


def store_terms(contract: Contract, terms: Terms, author: Author) -> list[Difference]:
    """Call it with the organization locked, and `refuse_overlap` before committing."""
    changed = differences(contract.terms if contract.pk else None, terms)
    if changed:
        take_terms(contract, terms)
        _store_contract(contract)
        _store_allowances(contract, terms)
        contract.history.create(
            version=contract.version,
            at=timezone.now(),
            by=author.user,
            through=author.through,
            differences=changed,
        )
    return changed


def take_terms(contract: Contract, terms: Terms) -> None:
    """Changes the contract in memory alone."""
    if contract.plan_id != terms.plan.pk:
        contract.plan_name = terms.plan.name
        contract.features = terms.plan.features
        contract.adjustment_days = terms.plan.adjustment_days
    for name in TERM_FIELDS:
        setattr(contract, name, getattr(terms, name))
    contract.signed_on = None if terms.draft else contract.signed_on or timezone.now().date()
    contract.terms = terms


def _store_contract(contract: Contract) -> None:
    contract.version += 1
    try:
        with transaction.atomic():
            contract.save()
    except IntegrityError:
        message = f"Another contract has this ID. {next_reference()} is free."
        raise InvalidTerms(message, "reference") from None


def _store_allowances(contract: Contract, terms: Terms) -> None:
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


def refuse_overlap(organization: Organization, terms: Terms, own_id: int | None) -> None:
    others = Contract.objects.signed().filter(organization=organization).exclude(pk=own_id or 0)
    other = others.filter(start__lte=terms.end, end__gte=terms.start).first()
    if other and not terms.draft:
        raise InvalidTerms(
            f"{terms.reference} would overlap {other} ({other.span}). "
            "Change the dates of one: the first and last days are both inside a contract.",
            "start" if other.start <= terms.start else "end",
        )
