"""Setting what each charge costs against what has been invoiced and waived for it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from accounts.models import Organization
from billing.charges import Charge, Line, fees, overages
from common.money import rounded
from contracts.models import Contract
from usage.metering.recount_requests import stale_months
from usage.models import Invoice, Waiver
from usage.reporting.organization_usage import Account


@dataclass(frozen=True, eq=False)
class Tally:
    contract: Contract
    charge: Charge
    invoices: list[Invoice]
    waivers: list[Waiver]

    @property
    def invoiced(self) -> Decimal:
        return sum((invoice.amount for invoice in self.invoices), Decimal())

    @property
    def owed(self) -> Decimal:
        owed = self.charge.cost
        for waiver in self.waivers:
            owed -= waiver.part_of(owed)
        return owed

    @property
    def difference(self) -> Decimal:
        return rounded(self.owed - self.invoiced, self.charge.currency)

    @property
    def is_waived(self) -> bool:
        return any(waiver.amount is None for waiver in self.waivers)

    @property
    def needs_invoice(self) -> bool:
        if self.invoices:
            return self.charge.is_settled and bool(self.difference)
        return self.charge.is_due

    def replaces(self, old: "Tally") -> bool:
        """Whether this is a first invoice for days that the other gives back."""
        days = old.invoices[0].period
        given_back = old.difference < 0 and (not old.charge.cost or old.charge.period != days)
        same_days = self.charge.kind == old.charge.kind and self.charge.period.overlaps(days)
        return not self.invoices and given_back and same_days

    @property
    def lines(self) -> list[tuple[str, str, str]]:
        """The lines of the invoice that would settle it. They add up to the difference."""
        lines = list(self.charge.lines)
        if waived := self.charge.cost - self.owed:
            lines.append(Line("Waived", "", -waived))
        lines += [Line("Already invoiced", str(old), -old.amount) for old in self.invoices]
        currency = self.charge.currency
        return [(what, how, f"{rounded(amount, currency):f}") for what, how, amount in lines]


def tallies(account: Account) -> Iterator[Tally]:
    """One for every charge that the organization's contracts have, or have been invoiced for."""
    organization = account.organization
    if not Organization.objects.filter(pk=organization.pk, deleted_on=None).exists():
        return  # Without its usage, every overage would be credited.
    invoices: dict[int, dict[tuple[str, str], list[Invoice]]] = defaultdict(dict)
    for invoice in organization.invoices.all():
        key = (invoice.charge, invoice.currency)
        invoices[invoice.contract_id].setdefault(key, []).append(invoice)
    waivers = list(Waiver.objects.filter(contract__organization=organization))
    waiting = (month for _, month in stale_months(app__organization=organization))
    counted_before = min(waiting, default=date.max)

    for contract in account.signed:
        rows = account.rows([contract]) if contract.terms.has_overage_price else []
        present = (*fees(contract, account.today), *overages(contract, rows, counted_before))
        charges = {(charge.key, charge.currency): charge for charge in present}
        for key, (first, *_) in invoices[contract.pk].items():
            gone = [Line("No longer charged", "The contract's terms have changed.", Decimal())]
            charges.setdefault(key, Charge(key[0], first.kind, first.period, key[1], gone, False))
        for key, charge in sorted(charges.items(), key=lambda item: item[1].period.start):
            own = [waiver for waiver in waivers if charge.falls_under(waiver, contract)]
            yield Tally(contract, charge, invoices[contract.pk].get(key, []), own)


def to_invoice(account: Account, contract: Contract) -> list[Tally]:
    """What the next daily run would issue or hold."""
    return [t for t in tallies(account) if t.contract == contract and t.needs_invoice]
