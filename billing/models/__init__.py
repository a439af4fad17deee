from billing.models.decisions import NEEDS_APPROVAL_AFTER, HeldAdjustment, LateCharge, Waiver
from billing.models.invoices import (
    Invoice,
    InvoiceCounter,
    InvoiceLine,
    InvoiceMail,
    InvoiceQuerySet,
)
from billing.models.zips import InvoiceZip, InvoiceZipPart

__all__ = [
    "NEEDS_APPROVAL_AFTER",
    "HeldAdjustment",
    "Invoice",
    "InvoiceCounter",
    "InvoiceLine",
    "InvoiceMail",
    "InvoiceQuerySet",
    "InvoiceZip",
    "InvoiceZipPart",
    "LateCharge",
    "Waiver",
]
