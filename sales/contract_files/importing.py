"""Creating or updating the contracts of a file, all or nothing."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from accounts.directory import OrganizationDirectory
from accounts.locking import locked
from accounts.models import Organization
from common.errors import Refusal
from common.formats import count_of
from common.messages import Message
from contracts.differences import Difference, differences
from contracts.models import Contract
from contracts.storing import Author, refuse_overlap, store_terms
from contracts.terms import Terms
from contracts.validation import InvalidTerms, warnings_about
from sales.changes import changing_contracts, refuse_return_to_draft
from sales.contract_files.parsing import ContractInFile


@dataclass(frozen=True)
class ImportedContract:
    contract: Contract
    old_terms: Terms | None
    has_new_organization: bool

    @property
    def is_new(self) -> bool:
        return self.old_terms is None

    @property
    def is_changed(self) -> bool:
        """Whether anything was stored, which is so for a new contract too."""
        return self.old_terms is None or not self.old_terms.is_same_deal(self.contract.terms)

    @property
    def differences(self) -> list[Difference]:
        return differences(self.old_terms, self.contract.terms)

    @property
    def warnings(self) -> list[Message]:
        return warnings_about(self.contract.terms)


def import_contracts(contracts: list[ContractInFile], author: Author) -> list[ImportedContract]:
    with uncommitted_import(contracts, author) as imported:
        return imported


@contextmanager
def uncommitted_import(
    contracts: list[ContractInFile], author: Author
) -> Iterator[list[ImportedContract]]:
    """Imports the contracts, and runs the block before committing, so that it can roll back."""
    directory = OrganizationDirectory()
    known = {owner for each in contracts if (owner := directory.find(each.organization))}
    with locked(*known):
        owners = [_find_or_create_organization(directory, each) for each in contracts]
        with ExitStack() as changes:
            for owner in sorted(set(owners), key=lambda owner: owner.pk):
                changes.enter_context(changing_contracts(owner))
            imported = [
                _store(each, owner, author, has_new_organization=owner not in known)
                for each, owner in zip(contracts, owners, strict=True)
            ]
            _refuse_overlaps(contracts, imported)
        yield imported


def import_summary(imported: list[ImportedContract]) -> str:
    created = sum(each.is_new for each in imported)
    unchanged = sum(not each.is_changed for each in imported)
    updated = len(imported) - created - unchanged
    return f"{count_of(created, 'contract')} created, {updated} updated, {unchanged} unchanged."


def _find_or_create_organization(
    directory: OrganizationDirectory, in_file: ContractInFile
) -> Organization:
    try:
        return directory.find(in_file.organization) or directory.create(in_file.organization)
    except Refusal as refusal:
        in_file.first_row.refuse("organization", refusal.message)


def _store(
    in_file: ContractInFile, owner: Organization, author: Author, *, has_new_organization: bool
) -> ImportedContract:
    stored = Contract.objects.find(in_file.terms.reference)
    if stored and stored.organization != owner:
        problem = Message("contract_of_another_organization", organization=stored.organization)
        in_file.first_row.refuse("contract_id", problem)
    old_terms = stored.terms if stored else None
    contract = stored or Contract(organization=owner)
    try:
        refuse_return_to_draft(stored, in_file.terms)
        store_terms(contract, in_file.terms, author)
    except InvalidTerms as error:
        in_file.first_row.refuse(error.field, error.message)
    return ImportedContract(contract, old_terms, has_new_organization)


def _refuse_overlaps(contracts: list[ContractInFile], imported: list[ImportedContract]) -> None:
    """Runs after all are stored, so that one file can move the boundary between two contracts.

    It goes from the last row up, so that of two overlapping contracts the later row is blamed.
    """
    for in_file, stored in reversed(list(zip(contracts, imported, strict=True))):
        try:
            refuse_overlap(stored.contract.organization, in_file.terms, stored.contract.pk)
        except InvalidTerms as error:
            in_file.first_row.refuse(error.field, error.message)
