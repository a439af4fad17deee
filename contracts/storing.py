"""Saving contracts' terms. Pages, files and the API all come here through `sales.changes`."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import date

from django.db import IntegrityError, transaction
from django.utils import timezone

from accounts.locking import require_lock
from accounts.models import Organization, User
from common.vendor import load_vendor
from contracts.differences import differences
from contracts.models import TERM_FIELDS, Allowance, Amendment, Contract, HistoryEntry
from contracts.stages import AllowanceTerms, AmendmentTerms
from contracts.terms import Terms
from contracts.validation import InvalidTerms

BATCH_SIZE = 500


@dataclass(frozen=True)
class Author:
    """Who changes a contract, for its history."""

    user: User | None
    through: str = ""  # The import or API key, if the change was not made on a page.


@dataclass(frozen=True)
class ContractChange:
    """A contract as it is stored, and as it would be. Nothing is saved until `store_changes`."""

    old: Contract | None
    new: Contract

    @classmethod
    def propose(
        cls, organization: Organization, stored: Contract | None, terms: Terms, today: date
    ) -> "ContractChange":
        contract = copy(stored) if stored else Contract()
        contract.organization = organization
        for name in TERM_FIELDS:
            setattr(contract, name, getattr(terms, name))
        contract.plan_name, contract.features, contract.adjustment_days = terms.plan_copy
        contract.signed_on = None if terms.draft else contract.signed_on or today
        contract.terms = terms
        return cls(stored, contract)

    @property
    def old_terms(self) -> Terms | None:
        return self.old.terms if self.old else None

    @property
    def changes_anything(self) -> bool:
        return self.old is None or not self.old.terms.is_same_deal(self.new.terms)

    @property
    def signs(self) -> bool:
        """Whether the contract is entered as an active one, or leaves draft."""
        return not self.new.draft and (self.old is None or self.old.draft)


def next_reference() -> str:
    """The contract ID after the highest in use: ABR-000042 if that is ABR-000041."""
    prefix = load_vendor().contract_id_prefix
    with_prefix = Contract.objects.filter(reference__istartswith=prefix)
    highest = 0
    for reference in with_prefix.values_list("reference", flat=True):
        digits = reference[len(prefix) :]
        if digits.isdecimal():
            highest = max(highest, int(digits))
    return f"{prefix}{highest + 1:06}"


def refuse_taken_reference(contract: Contract) -> None:
    """Saving refuses this too, but only after Sales have been asked to confirm."""
    if (
        Contract.objects.filter(reference__iexact=contract.reference)
        .exclude(pk=contract.pk)
        .exists()
    ):
        raise InvalidTerms("contract_id_taken", "reference", free_id=next_reference())


def refuse_overlap(contract: Contract, others: Iterable[Contract]) -> None:
    """Refuses a contract that shares a day with another of these. Drafts may overlap."""
    if contract.draft:
        return
    for other in others:
        if other != contract and not other.draft and other.span.overlaps(contract.span):
            field = "start" if other.start <= contract.start else "end"
            raise InvalidTerms("contracts_overlap", field, contract_id=str(contract), other=other)


def store_changes(changes: Sequence[ContractChange], author: Author) -> None:
    """Saves new and changed contracts in bulk, each with an entry in its history."""
    contracts = [change.new for change in changes]
    require_lock(*(contract.organization for contract in contracts))
    _save_contracts(contracts)
    _save_allowances_and_amendments(contracts)
    entries = [
        HistoryEntry(
            contract=change.new,
            version=change.new.version,
            at=timezone.now(),
            by=author.user,
            through=author.through,
            differences=differences(change.old_terms, change.new.terms),
        )
        for change in changes
    ]
    HistoryEntry.objects.bulk_create(entries, BATCH_SIZE)


def _save_contracts(contracts: list[Contract]) -> None:
    for contract in contracts:
        contract.version += 1
    fields = [field.name for field in Contract._meta.concrete_fields if not field.primary_key]
    try:
        with transaction.atomic():
            # This inserts the new contracts, and updates the others by their ids.
            Contract.objects.bulk_create(
                contracts,
                BATCH_SIZE,
                update_conflicts=True,
                unique_fields=["id"],
                update_fields=fields,
            )
    except IntegrityError:
        raise InvalidTerms("contract_id_taken", "reference", free_id=next_reference()) from None


def _save_allowances_and_amendments(contracts: list[Contract]) -> None:
    Allowance.objects.filter(contract__in=contracts).delete()
    Amendment.objects.filter(contract__in=contracts).delete()
    amendments, allowances = [], []
    for contract in contracts:
        allowances += [_allowance_row(each, contract) for each in contract.terms.allowances]
        for amendment in contract.terms.amendments:
            row = _amendment_row(amendment, contract)
            amendments.append(row)
            allowances += [_allowance_row(each, contract, row) for each in amendment.allowances]
    Amendment.objects.bulk_create(amendments, BATCH_SIZE)
    Allowance.objects.bulk_create(allowances, BATCH_SIZE)


def _allowance_row(
    terms: AllowanceTerms, contract: Contract, amendment: Amendment | None = None
) -> Allowance:
    row = Allowance(
        contract=contract,
        amendment=amendment,
        meter=terms.meter,
        limit=terms.limit,
        remove=terms.remove,
    )
    if terms.price:
        row.overage_price, row.price_per = terms.price
    return row


def _amendment_row(terms: AmendmentTerms, contract: Contract) -> Amendment:
    row = Amendment(
        contract=contract,
        effective=terms.effective,
        is_ramp=terms.is_ramp,
        note=terms.note,
        entered_on=terms.entered_on,
        plan=terms.plan,
        support_plan=terms.support_plan or "",
        fee=terms.fee,
        data_points_per_unit=terms.data_points_per_unit,
    )
    if terms.plan_copy:
        row.plan_name, row.features, row.adjustment_days = terms.plan_copy
    return row
