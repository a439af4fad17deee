"""Creating or updating the contracts of a file, all or nothing."""

from contextlib import ExitStack
from dataclasses import dataclass

from django.db import transaction

from accounts.directory import Organizations
from accounts.models import Organization
from common.errors import Refusal
from common.formats import counted
from contracts.differences import Difference
from contracts.models import Contract
from contracts.storing import Author, find_contract, refuse_overlap, store_terms
from contracts.validation import InvalidTerms, warnings_about
from sales.changes import changing_contracts, refuse_unsigning
from sales.contract_files import Entry


@dataclass(frozen=True)
class Outcome:
    contract: Contract
    created: bool
    new_organization: bool
    differences: list[Difference]

    @property
    def warnings(self) -> list[str]:
        return warnings_about(self.contract.terms)


def tally(outcomes: list[Outcome]) -> str:
    created = sum(outcome.created for outcome in outcomes)
    unchanged = sum(not outcome.differences for outcome in outcomes)
    updated = len(outcomes) - created - unchanged
    return f"{counted(created, 'contract')} created, {updated} updated, {unchanged} unchanged."


@transaction.atomic
def import_contracts(entries: list[Entry], author: Author) -> list[Outcome]:
    directory = Organizations()
    new = {entry.organization for entry in entries if not directory.find(entry.organization)}
    owners = [_organization(directory, entry) for entry in entries]
    with ExitStack() as stack:
        for organization in sorted(set(owners), key=lambda organization: organization.pk):
            stack.enter_context(changing_contracts(organization))
        outcomes = [
            _store(entry, owner, author, new_organization=entry.organization in new)
            for entry, owner in zip(entries, owners, strict=True)
        ]
        # Only now, so that one file can move the boundary between two contracts.
        for entry, outcome in reversed(list(zip(entries, outcomes, strict=True))):
            try:
                refuse_overlap(outcome.contract.organization, entry.terms, outcome.contract.pk)
            except InvalidTerms as error:
                entry.line.refuse(error.field, str(error))
    return outcomes


def _organization(directory: Organizations, entry: Entry) -> Organization:
    try:
        return directory.find(entry.organization) or directory.create(entry.organization)
    except Refusal as refusal:
        entry.line.refuse("organization", str(refusal))


def _store(entry: Entry, owner: Organization, author: Author, *, new_organization: bool) -> Outcome:
    stored = find_contract(entry.terms.reference)
    if stored and stored.organization != owner:
        message = f"This contract belongs to {stored.organization}. Use another ID."
        entry.line.refuse("contract_id", message)
    contract = stored or Contract(organization=owner)
    try:
        refuse_unsigning(stored, entry.terms)
        changed = store_terms(contract, entry.terms, author)
    except InvalidTerms as error:
        entry.line.refuse(error.field, str(error))
    return Outcome(contract, stored is None, new_organization, changed)
