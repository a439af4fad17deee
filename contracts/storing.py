from datetime import date

from accounts.models import Organization
from contracts.models import TERM_FIELDS, Contract, LimitChange
from contracts.terms import Terms
from contracts.validation import InvalidTerms


def find_contract(reference: str) -> Contract | None:
    return Contract.objects.with_terms().filter(reference__iexact=reference).first()


def store_terms(contract: Contract, terms: Terms, today: date) -> None:
    """Call it with the organization locked, and `refuse_overlap` before committing."""
    if contract.plan_id != terms.plan.pk:
        contract.plan_name = terms.plan.name
        contract.features = terms.plan.features
        contract.adjustment_days = terms.plan.adjustment_days
    for name in TERM_FIELDS:
        setattr(contract, name, getattr(terms, name))
    contract.signed_on = None if terms.draft else contract.signed_on or today
    contract.save()
    contract.allowances.all().delete()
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
    contract.terms = terms


def refuse_overlap(organization: Organization, terms: Terms, own_id: int | None) -> None:
    others = Contract.objects.signed().filter(organization=organization).exclude(pk=own_id or 0)
    other = others.filter(start__lte=terms.end, end__gte=terms.start).first()
    if other and not terms.draft:
        raise InvalidTerms(
            f"{terms.reference} would overlap {other} ({other.span}). "
            "Change the dates of one: the first and last days are both inside a contract.",
            "start" if other.start <= terms.start else "end",
        )
