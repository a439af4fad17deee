"""Mailing an invoice, with its PDF, to the customer's billing address."""

from uuid import UUID

from django.urls import reverse
from django.utils import timezone

from billing.models import Invoice
from common.errors import Refusal
from common.sending import mail
from common.vendor import absolute_url


def queue_mail(invoice: Invoice) -> None:
    """A worker sends it within seconds. If one is already waiting, that is tried again now."""
    email = invoice.organization.billing_email
    if not email:
        raise Refusal("no_billing_email", organization=invoice.organization)
    now = timezone.now()
    if not invoice.mails.exclude(due_at=None).update(email=email, due_at=now):
        invoice.mails.create(email=email, due_at=now)


def send_invoice(invoice: Invoice, email: str, key: UUID) -> None:
    from billing.pdf import as_pdf  # Its libraries take half a second to load.

    link = absolute_url(reverse("billing:invoices", args=[invoice.organization.slug]))
    mail.send(
        "billing/mail/invoice",
        [email],
        {"invoice": invoice, "invoices_link": link},
        key=key,
        attachment=(invoice.filename, as_pdf(invoice), "application/pdf"),
    )
