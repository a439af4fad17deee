from collections.abc import Iterable

from common.csv_export import Rows
from usage.models import Invoice


def invoices_table(invoices: Iterable[Invoice]) -> Rows:
    yield "number", "contract_id", "kind", "period_start", "period_end", "currency", "amount"
    for invoice in invoices:
        what = (invoice.number, invoice.contract_reference, invoice.kind)
        yield *what, invoice.period_start, invoice.period_end, invoice.currency, invoice.amount
