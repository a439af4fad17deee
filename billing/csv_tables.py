"""Invoices as CSV rows. Programs read these columns, so they keep their names and their order."""

from collections.abc import Iterable

from billing.models import Invoice, InvoiceQuerySet
from common.downloads.csv_export import CsvRows

COLUMNS = (
    *("number", "contract_id", "kind", "period_start", "period_end", "currency", "amount"),
    *("organization", "issued_on", "due_on", "po_number"),
)


def invoices_table(invoices: Iterable[Invoice]) -> CsvRows:
    yield COLUMNS
    for invoice in invoices:
        yield list(invoice_values(invoice).values())


def invoice_lines_table(invoices: InvoiceQuerySet) -> CsvRows:
    """A row for each line. `amount` is the line's, so the column adds up to what was invoiced."""
    yield *COLUMNS, "line", "item", "arithmetic"
    for invoice in invoices.prefetch_related("lines").iterator(chunk_size=500):
        for line in invoice.lines.all():
            values = invoice_values(invoice) | {"amount": line.amount}
            yield *values.values(), line.position, line.item, line.arithmetic


def invoice_values(invoice: Invoice) -> dict[str, object]:
    values = (
        invoice.number,
        invoice.contract_reference,
        invoice.kind,
        invoice.period_start,
        invoice.period_end,
        invoice.currency,
        invoice.amount,
        invoice.organization.name,
        invoice.issued_at.date(),
        invoice.due_on,
        invoice.po_number,
    )
    return dict(zip(COLUMNS, values, strict=True))
