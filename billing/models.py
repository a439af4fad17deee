"""Invoices, and what Sales decide on them. An invoice copies all it states, and never changes."""

from datetime import timedelta
from decimal import Decimal
from functools import cached_property
from typing import Any, Self, TypeVar

from django.db import models
from django.db.models import OuterRef, Q, Subquery
from django.urls import reverse

from accounts.models import Organization, User
from common.dates import month_of
from common.fields import AmountField
from common.models import BaseDelivery, NoLongerWantedError
from common.money import format_money, round_money
from common.vendor import load_vendor
from contracts.models import Contract
from contracts.periods import Period, Span

ModelT = TypeVar("ModelT", bound=models.Model)

NEEDS_APPROVAL_AFTER = timedelta(days=90)
# An amount is stored as text, with as many places as its currency has.
ZERO_AMOUNTS = ("0", "0.0", "0.00", "0.000", "0.0000")


class ChargeRecordQuerySet(models.QuerySet[ModelT]):
    def for_organization(self, organization: Organization | int) -> Self:
        return self.filter(contract__organization=organization)


class ChargeRecord(models.Model):
    """A row about one charge of a contract: a fee, or a period's overage."""

    charge = models.CharField(
        max_length=40,
        help_text="Identifies the charge, like fee:2025-03, even if the contract's dates move.",
    )
    period_start = models.DateField()
    period_end = models.DateField()
    currency = models.CharField(max_length=3)

    class Meta:
        abstract = True

    @property
    def period(self) -> Span:
        if month_of(self.period_start) == month_of(self.period_end):
            return Period(self.period_start, self.period_end)
        return Span(self.period_start, self.period_end)


class InvoiceQuerySet(models.QuerySet["Invoice"]):
    def zero(self) -> Self:
        return self.filter(amount__in=ZERO_AMOUNTS)

    def not_zero(self) -> Self:
        return self.exclude(amount__in=ZERO_AMOUNTS)

    def credit_notes(self) -> Self:
        return self.filter(amount__startswith="-")

    def mail_given_up(self) -> Self:
        """Those whose last mail failed at every try."""
        last_mail = InvoiceMail.objects.filter(invoice=OuterRef("pk")).values("pk")[:1]
        return self.filter(mails__in=InvoiceMail.objects.given_up(), mails__pk=Subquery(last_mail))

    def totals_by_currency(self) -> dict[str, Decimal]:
        """Added up here, since the database holds amounts as text."""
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
    lines = models.JSONField(help_text="Triples of an item, its arithmetic, and its amount.")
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
    def named_lines(self) -> list[dict[str, str]]:
        return [
            {"item": item, "arithmetic": arithmetic, "amount": amount}
            for item, arithmetic, amount in self.lines
        ]

    @property
    def title(self) -> str:
        return invoice_title(self.charge, is_adjustment=self.kind == self.Kind.ADJUSTMENT)


def invoice_title(charge_key: str, *, is_adjustment: bool) -> str:
    """Fee, Overage, Fee adjustment or Overage adjustment."""
    charged = _kind_of(charge_key).label
    return f"{charged} adjustment" if is_adjustment else charged


def _kind_of(charge_key: str) -> Invoice.Kind:
    return Invoice.Kind(charge_key.partition(":")[0])


class InvoiceMail(BaseDelivery):
    invoice = models.ForeignKey(Invoice, models.CASCADE, related_name="mails")
    email = models.EmailField()

    class Meta:
        ordering = ("-pk",)

    def __str__(self) -> str:
        return self.email

    def send(self) -> None:
        """If the billing email has been corrected since a failed try, the new one is used."""
        from billing.mailing import send_invoice  # It imports this module.

        email = self.invoice.organization.billing_email
        if not email:
            raise NoLongerWantedError
        InvoiceMail.objects.filter(pk=self.pk).update(email=email)
        send_invoice(self.invoice, email, self.key)


class InvoiceZipQuerySet(models.QuerySet["InvoiceZip"]):
    def under_way(self) -> Self:
        return self.filter(drawn__lt=models.F("size"), failed_number=None)


class InvoiceZip(models.Model):
    """A zip of many invoices' PDFs, which workers draw part by part."""

    asked_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="invoice_zips")
    asked_at = models.DateTimeField()
    numbers = models.JSONField(help_text="Of its invoices, in order.")
    size = models.PositiveIntegerField(help_text="How many invoices it is for.")
    drawn = models.PositiveIntegerField(default=0, help_text="How many of them its parts hold.")
    failed_number = models.PositiveBigIntegerField(
        null=True, help_text="Of the invoice that could not be drawn."
    )

    objects = InvoiceZipQuerySet.as_manager()

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return f"Zip of {self.size:,} {'PDF' if self.size == 1 else 'PDFs'}"

    def get_absolute_url(self) -> str:
        return reverse("billing:zip", args=[self.pk])

    @property
    def is_ready(self) -> bool:
        return self.drawn == self.size


class InvoiceZipPart(models.Model):
    """A stored zip file with the PDFs that a worker drew in one turn."""

    invoice_zip = models.ForeignKey(InvoiceZip, models.CASCADE, related_name="parts")
    path = models.CharField(max_length=200)

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.path


class InvoiceCounter(models.Model):
    """One row, with the last invoice number. Unlike a sequence it rolls back, leaving no gaps."""

    last = models.PositiveBigIntegerField(default=0)

    def __str__(self) -> str:
        return str(self.last)


class LateCharge(ChargeRecord):
    """A charge that an edit added to a period long past. Its first invoice needs approval."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="late_charges")

    def __str__(self) -> str:
        return self.charge


class HeldAdjustment(ChargeRecord):
    """An adjustment or a late charge that waits for Sales to approve or waive it."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="held_adjustments")
    amount: models.Field[Any, Decimal] = AmountField()
    lines = models.JSONField()
    is_replaced = models.BooleanField(
        help_text="It is a credit, and new invoices for the same days wait until it is approved."
    )

    objects = ChargeRecordQuerySet.as_manager()

    class Meta:
        ordering = ("contract", "period_start")

    def __str__(self) -> str:
        return f"{self.charge}: {self.amount}"

    @property
    def amount_text(self) -> str:
        """A form posts this back, so that nobody approves an amount that they were not shown."""
        return f"{self.amount:f}"


class WaiverQuerySet(ChargeRecordQuerySet["Waiver"]):
    def in_force(self) -> Self:
        return self.filter(taken_back_at=None)


class Waiver(ChargeRecord):
    """Money that Sales have decided not to bill, or not to credit.

    A waived adjustment has both amounts: with `invoiced` 100 and `due` 130, the 30 between them
    is never billed. With neither amount, all of the period's overage is waived.
    """

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="waivers")
    invoiced: models.Field[Any, Decimal | None] = AmountField(null=True)
    due: models.Field[Any, Decimal | None] = AmountField(null=True)
    reason = models.CharField(max_length=300)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField()
    taken_back_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    taken_back_at = models.DateTimeField(null=True)
    follows_edits = models.BooleanField(
        default=True, help_text="False if an earlier release billed its days again after an edit."
    )

    objects = WaiverQuerySet.as_manager()

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.reason

    @property
    def charge_kind(self) -> Invoice.Kind:
        return _kind_of(self.charge)

    @property
    def amount(self) -> Decimal | None:
        """The adjustment that was waived. None if all of the period's overage was."""
        if self.due is None or self.invoiced is None:
            return None
        return Decimal(self.due - self.invoiced)

    @property
    def subject(self) -> str:
        """Like "the overage for Jan 2025", or "an adjustment of 5.00 USD for Jan 2025"."""
        if self.amount is None:
            return f"the overage for {self.period}"
        return f"an adjustment of {format_money(self.amount, self.currency)} for {self.period}"

    def covered_part(self, cost: Decimal, currency: str) -> Decimal:
        """How much of a charge's cost this waives.

        A waiver from 100 to 130 covers 30 of a cost of 150, but only 10 of a cost of 110. So if
        the cost falls back, the customer is not credited for what they never paid.

        A correction of the currency keeps a contract's figures, so the waiver keeps its own too.
        """
        if self.due is None or self.invoiced is None:
            return cost
        invoiced, due = round_money(self.invoiced, currency), round_money(self.due, currency)
        low, high = sorted((invoiced, due))
        return min(max(cost, low), high) - invoiced
