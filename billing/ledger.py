"""What is on record about an organization's charges: its invoices, waivers and late charges."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from accounts.models import Organization
from billing.charges import ChargeId
from billing.models import Invoice, LateCharge, Waiver
from contracts.models import Contract
from usage.models import RecountRequest


@dataclass
class Ledger:
    invoices: list[Invoice] = field(default_factory=list)
    waivers: list[Waiver] = field(default_factory=list)
    late_charges: list[LateCharge] = field(default_factory=list)
    uncounted_months: set[date] = field(default_factory=set)
    is_deleted: bool = False

    @classmethod
    def fetch(cls, organization: Organization) -> "Ledger":
        return cls.fetch_many([organization.pk])[organization.pk]

    @classmethod
    def fetch_many(cls, organization_ids: Collection[int]) -> dict[int, "Ledger"]:
        """A ledger for each organization, by its id, in a fixed number of queries."""
        ledgers = {pk: cls() for pk in organization_ids}
        for invoice in Invoice.objects.filter(organization__in=ledgers):
            ledgers[invoice.organization_id].invoices.append(invoice)
        theirs = {"contract__organization__in": ledgers}
        for waiver in Waiver.objects.in_force().filter(**theirs).select_related("contract"):
            ledgers[waiver.contract.organization_id].waivers.append(waiver)
        for charge in LateCharge.objects.filter(**theirs).select_related("contract"):
            ledgers[charge.contract.organization_id].late_charges.append(charge)
        requests = RecountRequest.objects.filter(app__organization__in=ledgers).order_by()
        for pk, month in requests.values_list("app__organization", "month").distinct():
            ledgers[pk].uncounted_months.add(month)
        deleted = Organization.objects.filter(pk__in=ledgers).exclude(deleted_on=None)
        for pk in deleted.values_list("pk", flat=True):
            ledgers[pk].is_deleted = True
        return ledgers

    def invoices_by_charge(self, contract: Contract) -> dict[ChargeId, list[Invoice]]:
        by_charge: dict[ChargeId, list[Invoice]] = {}
        for invoice in self.invoices:
            if invoice.contract_id == contract.pk:
                by_charge.setdefault((invoice.charge, invoice.currency), []).append(invoice)
        return by_charge

    def late_charge_ids(self, contract: Contract) -> set[ChargeId]:
        own = [charge for charge in self.late_charges if charge.contract_id == contract.pk]
        return {(charge.charge, charge.currency) for charge in own}
