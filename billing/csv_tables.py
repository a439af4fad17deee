from collections.abc import Iterable

from billing.models import Invoice
from common.csv_export import CsvRows


def invoices_table(invoices: Iterable[Invoice]) -> CsvRows:
    yield "number", "contract_id", "kind", "period_start", "period_end", "currency", "amount"
    for invoice in invoices:
        yield (
            invoice.number,
            invoice.contract_reference,
            invoice.kind,
            invoice.period_start,
            invoice.period_end,
            invoice.currency,
            invoice.amount,
        )
