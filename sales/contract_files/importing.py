"""Creating or updating the contracts of a file, all or nothing.

All reading and checking is done first, without a lock. Only the writing holds one.
"""

from dataclasses import dataclass
from datetime import date, datetime

from accounts.directory import OrganizationDirectory
from accounts.models import Organization
from common.errors import Refusal
from common.formats import count_of
from common.messages import Message
from contracts.differences import Difference, differences
from contracts.models import Contract
from contracts.storing import Author, ContractChange
from contracts.validation import InvalidTerms
from sales.changes import save_proposals
from sales.consequences import Consequences, consequences_of
from sales.contract_files.parsing import ContractInFile, ParsedFile
from sales.proposals import Proposal, propose_many
from sales.warnings import warnings_about


@dataclass(frozen=True)
class ImportedContract:
    change: ContractChange
    has_new_organization: bool

    @property
    def contract(self) -> Contract:
        return self.change.new

    @property
    def is_new(self) -> bool:
        return self.change.old is None

    @property
    def differences(self) -> list[Difference]:
        return differences(self.change.old_terms, self.contract.terms)

    @property
    def warnings(self) -> list[Message]:
        return warnings_about(self.contract.terms, self.change.old_terms)


@dataclass(frozen=True)
class ContractsImport:
    """What a file would store. Nothing is saved until `store` is called."""

    contracts: list[ImportedContract]
    changed: list[ImportedContract]  # The contracts that are new, or differ from the stored ones.
    proposals: list[Proposal]
    new_organizations: list[Organization]
    warnings: list[Message]

    @property
    def unchanged_count(self) -> int:
        return len(self.contracts) - len(self.changed)

    @property
    def summary(self) -> str:
        created = sum(each.is_new for each in self.changed)
        updated = len(self.changed) - created
        unchanged = self.unchanged_count
        return f"{count_of(created, 'contract')} created, {updated} updated, {unchanged} unchanged."

    def consequences(self, now: datetime) -> list[Consequences]:
        return [consequences_of(proposal, now) for proposal in self.proposals]

    def store(self, author: Author) -> None:
        save_proposals(self.proposals, author)


def prepare_import(file: ParsedFile, today: date) -> ContractsImport:
    directory = OrganizationDirectory()
    imported = []
    for in_file in file.contracts:
        owner = _owner(directory, in_file)
        change = ContractChange.propose(owner, in_file.stored, in_file.terms, today)
        imported.append(ImportedContract(change, has_new_organization=owner.pk is None))
    changed = [
        (in_file, each)
        for in_file, each in zip(file.contracts, imported, strict=True)
        if each.change.changes_anything
    ]
    proposals = propose_many([each.change for _, each in changed], today)

    by_slug = {proposal.organization.slug: proposal for proposal in proposals}
    # From the last row up, so that of two overlapping contracts the later row is blamed.
    for in_file, each in reversed(changed):
        try:
            by_slug[each.contract.organization.slug].check(each.change)
        except InvalidTerms as error:
            in_file.first_row.refuse(error.field, error.message)
    new_organizations = [each.organization for each in proposals if each.organization.pk is None]
    return ContractsImport(
        imported, [each for _, each in changed], proposals, new_organizations, file.warnings
    )


def _owner(directory: OrganizationDirectory, in_file: ContractInFile) -> Organization:
    try:
        owner = directory.find(in_file.organization) or directory.add_unsaved(in_file.organization)
    except Refusal as refusal:
        in_file.first_row.refuse("organization", refusal.message)
    stored = in_file.stored
    if stored and stored.organization_id != owner.pk:
        problem = Message("contract_of_another_organization", organization=stored.organization)
        in_file.first_row.refuse("contract_id", problem)
    return owner
