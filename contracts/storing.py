"""Saving contracts' terms. Pages, files and the API all come here through `sales.changes`."""

from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from datetime import date
from itertools import chain

from django.db import IntegrityError, transaction
from django.utils import timezone

from accounts.locking import require_lock
from accounts.models import Organization, User
from common.databases.bulk_saving import BulkSave, among
from common.vendor import load_vendor
from contracts.differences import differences
from contracts.models import TERM_FIELDS, Allowance, Amendment, Contract, HistoryEntry
from contracts.stages import AllowanceTerms, AmendmentTerms
from contracts.terms import Terms
from contracts.validation import InvalidTerms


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
        terms = replace(terms, original_end=_original_end(stored, terms, today))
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
    """Refuses a contract ID that is in use, so that Sales learn of it before they confirm."""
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


def prepare_changes(bulk: BulkSave, changes: Sequence[ContractChange], author: Author) -> None:
    """Adds new and changed contracts to `bulk`, each with an entry in its history."""
    contracts = [change.new for change in changes]
    for contract in contracts:
        contract.version += 1
    amendments = [
        (_amendment_row(terms, contract), terms)
        for contract in contracts
        for terms in contract.terms.amendments
    ]
    first_allowances = (
        _allowance_row(each, contract)
        for contract in contracts
        for each in contract.terms.allowances
    )
    amended_allowances = (
        _allowance_row(each, row.contract, row)
        for row, terms in amendments
        for each in terms.allowances
    )
    bulk.add(Contract, contracts, update=True)
    bulk.add(Amendment, [row for row, _ in amendments])
    bulk.add(Allowance, chain(first_allowances, amended_allowances))
    bulk.add(HistoryEntry, (_history_entry(change, author) for change in changes))


def store_changes(bulk: BulkSave, replaced: Sequence[Contract]) -> None:
    """Saves what `prepare_changes` made ready. `replaced` are the stored contracts that change."""
    require_lock(*(contract.organization_id for contract in replaced))
    ids = among(contract.pk for contract in replaced)
    Allowance.objects.filter(contract__in=ids).delete()
    # `delete` would load every amendment, to look for the allowances that have just gone.
    amendments = Amendment.objects.filter(contract__in=ids)
    amendments._raw_delete(amendments.db)
    try:
        with transaction.atomic():
            bulk.save()
    except IntegrityError:
        raise InvalidTerms("contract_id_taken", "reference", free_id=next_reference()) from None


def _original_end(stored: Contract | None, terms: Terms, today: date) -> date | None:
    """The last day that was signed for, if these terms end the contract early. Otherwise None.

    Pages say whether an earlier last day is an early end or a correction. A file or an API call
    cannot, so it counts as an early end if the contract has begun. The exception is a past day
    before the first invoiced one: a contract that is invoiced from June 1, and is then given the
    last day March 31, is only corrected.
    """
    if stored is None or stored.draft:
        return None
    day = terms.original_end or stored.original_end
    has_begun = terms.start == stored.start <= today
    if day is None and has_begun and terms.end >= min(stored.first_invoiced_day, today):
        day = stored.end
    return day if day and day > terms.end else None


def _history_entry(change: ContractChange, author: Author) -> HistoryEntry:
    return HistoryEntry(
        contract=change.new,
        version=change.new.version,
        at=timezone.now(),
        by=author.user,
        through=author.through,
        differences=differences(change.old_terms, change.new.terms),
    )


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
    row.price_values = terms.price_values
    return row


def _amendment_row(terms: AmendmentTerms, contract: Contract) -> Amendment:
    row = Amendment(
        contract=contract,
        effective=terms.limit_from or terms.effective,
        is_ramp=bool(terms.limit_from),
        note=terms.note,
        entered_on=terms.entered_on,
        **terms.new_values,
    )
    if terms.plan_copy:
        row.plan_name, row.features, row.adjustment_days = terms.plan_copy
    return row
