from decimal import Decimal

from billing.models import Invoice


def line_amounts(bill):
    """Of an invoice or a held adjustment."""
    if isinstance(bill, Invoice):
        return [line.amount for line in bill.lines.all()]
    return [Decimal(line["amount"]) for line in bill.lines]
