"""What billing must note when a contract is entered or changed, for later daily runs to go by."""

from datetime import date

from billing.charges import Charge, ChargeId
from billing.ledger import Ledger
from billing.models import NEEDS_APPROVAL_AFTER, LateCharge
from billing.pricing import price_contract
from common.dates import DAY
from contracts.models import Contract
from contracts.storing import ContractChange
from usage.reporting.counted_usage import CountedUsage
from usage.reporting.report import report


def note_change(change: ContractChange, ledger: Ledger, today: date) -> list[LateCharge]:
    """Sets the new contract's `follows_invoices` and `billed_elsewhere_until`.

    Returns its new late charges, unsaved.
    """
    old, new = change.old, change.new
    if old is None or old.draft or old.start != new.start:
        starts = (invoice.period_start for invoice in ledger.invoices)
        new.follows_invoices = min(starts, default=date.max) <= new.start
    if old:
        new.billed_elsewhere_until = _billed_elsewhere_until(old, new, today)
    if old is None or not ledger.invoices_by_charge(old):
        return []
    return [
        LateCharge(**LateCharge.fields_for(new, charge))
        for charge in _added_charges(old, new, ledger, today)
        if today - charge.period.end > NEEDS_APPROVAL_AFTER
        and charge.id not in ledger.late_charge_ids(old)
    ]


def _billed_elsewhere_until(old: Contract, new: Contract, today: date) -> date | None:
    """The last day whose fee was billed elsewhere, if an early end must now credit some of it.

    A yearly contract from January 1 is entered in June, and ended on September 22: December 31.
    """
    until = old.billed_elsewhere_until
    if until is None and not old.draft and (new.original_end or old.fee_until):
        spans = [period.span for period in old.terms.fee_periods]
        last_start = min(old.first_invoiced_day - DAY, today)
        until = max((span.end for span in spans if span.start <= last_start), default=None)
    return until if until and until > new.terms.last_charged_day else None


def _added_charges(old: Contract, new: Contract, ledger: Ledger, today: date) -> list[Charge]:
    """The charges that the change adds, unless Sales asked for them or they replace others."""
    before, after = _charges(old, today), _charges(new, today)
    invoiced = ledger.invoices_by_charge(old)
    replaced = [
        charge
        for charge in before.values()
        if charge.id in invoiced
        and (charge.id not in after or after[charge.id].period != charge.period)
    ]
    added = []
    for charge in after.values():
        if charge.id in before or charge.is_before(new.first_invoiced_day):
            continue
        is_asked_for = (
            new.invoice_from != old.invoice_from and charge.period.start < old.first_invoiced_day
        )
        is_replacement = any(
            each.kind == charge.kind and each.period.overlaps(charge.period) for each in replaced
        )
        if not is_asked_for and not is_replacement:
            added.append(charge)
    return added


def _charges(contract: Contract, today: date) -> dict[ChargeId, Charge]:
    """The contract's charges by id. No usage is read, since only their ids and periods matter."""
    terms, no_usage = contract.terms, CountedUsage(contract.organization)
    rows = [row for meter in terms.meters for row in report(terms, meter, [], no_usage)]
    return {charge.id: charge for charge in price_contract(terms, rows, today)}
