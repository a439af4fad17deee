"""Changes to contracts that are worked out and checked, but not saved. This takes no lock."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from accounts.models import Organization
from billing.contract_changes import note_change
from billing.ledger import Ledger
from billing.models import LateCharge
from contracts.models import Contract
from contracts.storing import ContractChange, refuse_overlap
from contracts.terms import Terms
from contracts.validation import InvalidTerms
from plans.models import Meter

ContractVersion = tuple[int, int, int]  # An organization's id, a contract's id, and its version.


@dataclass
class Proposal:
    """Changes to one organization's contracts. The organization may be new, and unsaved."""

    organization: Organization
    changes: list[ContractChange]
    stored_contracts: list[Contract]
    ledger: Ledger
    late_charges: list[LateCharge] = field(default_factory=list)

    @cached_property
    def contracts_after(self) -> list[Contract]:
        """All of the organization's contracts, as they would be."""
        changed = [change.new for change in self.changes]
        replaced = {change.old for change in self.changes}
        unchanged = [contract for contract in self.stored_contracts if contract not in replaced]
        return sorted(unchanged + changed, key=lambda contract: contract.start)

    @property
    def versions(self) -> set[ContractVersion]:
        """The versions of the stored contracts that the proposal was worked out from."""
        read = [*self.stored_contracts, *(change.old for change in self.changes if change.old)]
        return {(each.organization_id, each.pk, each.version) for each in read}

    @property
    def adds_meters(self) -> bool:
        """Whether it has a meter that is not yet counted for the organization."""
        changed = (change.new for change in self.changes)
        return bool(_named_meters(changed) - _named_meters(self.stored_contracts))

    def check(self, change: ContractChange) -> None:
        """Refuses a change that the other contracts or the invoices rule out."""
        if change.new.draft and self.ledger.invoices_by_charge(change.new):
            raise InvalidTerms("contract_has_invoices", "draft")
        refuse_overlap(change.new, self.contracts_after)


def propose(
    organization: Organization, stored: Contract | None, terms: Terms, today: date
) -> Proposal:
    """A proposal to give a stored contract these terms, or else to make a new one of them."""
    return propose_many([ContractChange.propose(organization, stored, terms, today)], today)[0]


def propose_many(changes: Sequence[ContractChange], today: date) -> list[Proposal]:
    """A proposal for each organization in these changes, made in a fixed number of queries."""
    ids = {change.new.organization.pk for change in changes} - {None}
    ledgers = Ledger.fetch_many(ids)
    stored = defaultdict(list)
    for contract in Contract.objects.with_terms().filter(organization__in=ids):
        stored[contract.organization_id].append(contract)

    by_slug: dict[str, Proposal] = {}
    for change in changes:
        organization = change.new.organization
        ledger = ledgers.get(organization.pk) or Ledger()
        proposal = Proposal(organization, [], stored[organization.pk], ledger)
        proposal = by_slug.setdefault(organization.slug, proposal)
        proposal.changes.append(change)
        proposal.late_charges += note_change(change, ledger, today)
    return list(by_slug.values())


def _named_meters(contracts: Iterable[Contract]) -> set[Meter]:
    """Every meter that the contracts' first terms or amendments name, even if never in force."""
    meters: set[Meter] = set()
    for contract in contracts:
        meters.update(allowance.meter for allowance in contract.terms.allowances)
        for amendment in contract.terms.amendments:
            meters.update(change.meter for change in amendment.allowances)
    return meters
