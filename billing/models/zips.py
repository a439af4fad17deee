from typing import Self

from django.db import models
from django.urls import reverse

from accounts.models import User
from common.formats import count_of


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
        return f"Zip of {count_of(self.size, 'PDF')}"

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
