"""Invoices. An invoice copies all that it states, and never changes."""

from decimal import Decimal
from functools import cached_property
from typing import Any, Self

from django.db import models
from django.db.models import OuterRef, Q, Subquery
from django.urls import reverse
from django.utils import timezone

from accounts.models import Organization
from billing.charges import ChargeKind, Line
from billing.models.charge_records import ChargeRecord
from common.errors import Refusal
from common.fields import AmountField
from common.models import BaseDelivery, NoLongerWantedError
from common.sending import mail
from common.vendor import absolute_url, load_vendor
from contracts.models import Contract


class InvoiceQuerySet(models.QuerySet["Invoice"]):
    def zero(self) -> Self:
        return self.filter(sign=0)

    def not_zero(self) -> Self:
        return self.exclude(sign=0)

    def credit_notes(self) -> Self:
        return self.filter(sign=-1)

    def mail_given_up(self) -> Self:
        """The invoices whose last mail failed at every try."""
        last_mail = InvoiceMail.objects.filter(invoice=OuterRef("pk")).values("pk")[:1]
        return self.filter(mails__in=InvoiceMail.objects.given_up(), mails__pk=Subquery(last_mail))

    def totals_by_currency(self) -> dict[str, Decimal]:
        """The sum in each currency. Python adds it up, since the database holds amounts as text."""
        totals: dict[str, Decimal] = {}
        for currency, amount in self.order_by("currency").values_list("currency", "amount"):
            totals[currency] = totals.get(currency, 0) + amount
        return totals


class Invoice(ChargeRecord):
    class Kind(models.TextChoices):
        FEE = "fee"
        OVERAGE = "overage"
        ADJUSTMENT = "adjustment"

    number = models.PositiveBigIntegerField(unique=True)
    organization = models.ForeignKey(Organization, models.PROTECT, related_name="invoices")
    contract = models.ForeignKey(Contract, models.PROTECT, related_name="invoices")
    contract_reference = models.CharField(max_length=60)
    kind = models.CharField(max_length=20, choices=Kind)
    issued_at = models.DateTimeField()
    amount: models.Field[Any, Decimal] = AmountField()
    sign = models.SmallIntegerField(help_text="Of the amount, which is text: -1, 0 or 1.")
    vendor = models.JSONField(help_text="Name, address, tax number and payment instructions.")
    customer = models.JSONField(help_text="Name, address and tax number.")
    due_on = models.DateField(null=True, help_text="Null if there is nothing to pay.")
    po_number = models.CharField(max_length=60, blank=True)

    objects = InvoiceQuerySet.as_manager()

    class Meta:
        ordering = ("number",)
        constraints = (
            models.UniqueConstraint(
                fields=["contract", "charge", "currency"],
                condition=~Q(kind="adjustment"),
                name="each_charge_invoiced_once",
            ),
        )

    def __str__(self) -> str:
        return f"{'Credit note' if self.is_credit else 'Invoice'} {self.number}"

    @property
    def is_credit(self) -> bool:
        return bool(self.amount < 0)

    @property
    def filename(self) -> str:
        return f"invoice-{self.number}.pdf"

    @cached_property
    def corrects(self) -> list["Invoice"]:
        """The earlier invoices of the same charge. Only an adjustment has any."""
        if self.kind != self.Kind.ADJUSTMENT:
            return []
        same_charge = self.contract.invoices.filter(charge=self.charge, currency=self.currency)
        return list(same_charge.filter(number__lt=self.number))

    @property
    def corrects_text(self) -> str:
        return ", ".join(map(str, self.corrects))

    def take_vendor_if_unnamed(self) -> None:
        """The one change that an invoice can have: an empty "From" is filled in, once."""
        if not self.vendor["name"] and (vendor := load_vendor()).legal_name:
            self.vendor = vendor.on_invoices
            self.save(update_fields=["vendor"])

    @property
    def title(self) -> str:
        is_adjustment = self.kind == self.Kind.ADJUSTMENT
        return ChargeKind(self.charge_kind).invoice_title(is_adjustment=is_adjustment)

    def as_pdf(self) -> bytes:
        from billing import pdf  # Its libraries take half a second to load.

        self.take_vendor_if_unnamed()
        return pdf.draw(
            pdf.Document(
                name=str(self),
                subject=f"{self.title} for {self.period}",
                issued_at=self.issued_at,
                due_on=self.due_on,
                vendor=self.vendor,
                customer=self.customer,
                references={
                    "Contract": self.contract_reference,
                    "PO number": self.po_number,
                    "Corrects": self.corrects_text,
                },
                lines=[Line(each.item, each.arithmetic, each.amount) for each in self.lines.all()],
                amount=self.amount,
                currency=self.currency,
            )
        )

    def queue_mail(self) -> None:
        """Has a worker mail the invoice. If a mail is waiting already, that is tried now."""
        email = self.organization.billing_email
        if not email:
            raise Refusal("no_billing_email", organization=self.organization)
        now = timezone.now()
        if not self.mails.exclude(due_at=None).update(email=email, due_at=now):
            self.mails.create(email=email, due_at=now)


class InvoiceLine(models.Model):
    """One line of an invoice. Its amount is `quantity` × `unit_price` ÷ `per`, rounded.

    17 days of a monthly fee of 310 are 17 × 310 ÷ 31. Some lines have no quantity: those like
    "Already invoiced", and all that an earlier release issued.
    """

    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="lines")
    position = models.PositiveIntegerField()
    item = models.TextField()
    arithmetic = models.TextField(blank=True, help_text="How the amount is worked out, in words.")
    quantity: models.Field[Any, Decimal | None] = AmountField(null=True)
    unit_price: models.Field[Any, Decimal | None] = AmountField(null=True)
    per = models.PositiveBigIntegerField(default=1)
    amount: models.Field[Any, Decimal] = AmountField()

    class Meta:
        ordering = ("position",)
        constraints = (
            models.UniqueConstraint(fields=["invoice", "position"], name="one_line_per_position"),
        )

    def __str__(self) -> str:
        return self.item


class InvoiceMail(BaseDelivery):
    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="mails")
    email = models.EmailField()

    class Meta:
        ordering = ("-pk",)

    def __str__(self) -> str:
        return self.email

    def send(self) -> None:
        """Mails the invoice to today's billing email, which may be newer than a failed try's."""
        invoice = self.invoice
        email = invoice.organization.billing_email
        if not email:
            raise NoLongerWantedError
        InvoiceMail.objects.filter(pk=self.pk).update(email=email)
        link = absolute_url(reverse("portal:invoices", args=[invoice.organization.slug]))
        mail.send(
            "billing/mail/invoice",
            [email],
            {"invoice": invoice, "invoices_link": link},
            key=self.key,
            attachment=(invoice.filename, invoice.as_pdf(), "application/pdf"),
        )


class InvoiceCounter(models.Model):
    """One row, with the last invoice number. Unlike a sequence it rolls back, leaving no gaps."""

    last = models.PositiveBigIntegerField(default=0)

    def __str__(self) -> str:
        return str(self.last)
