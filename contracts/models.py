from dataclasses import fields
from datetime import date
from functools import cached_property
from typing import Self

from django.db import models
from django.db.models import F, Prefetch, Q
from django.db.models.functions import Lower

from accounts.models import Organization, User
from contracts.periods import Span
from contracts.terms import AllowanceTerms, DatedLimit, Terms
from plans.models import DEFAULT_CURRENCY, Bucket, Meter, Plan

# The parts of Terms that are columns of Contract.
TERM_FIELDS = [field.name for field in fields(Terms) if field.name != "allowances"]
# A contract that is entered more days than this after its start is history, and is not billed back.
MAX_DAYS_ENTERED_LATE = 31


class SupportPlan(models.TextChoices):
    STANDARD = "standard"
    PROFESSIONAL = "professional"


class Status(models.TextChoices):
    DRAFT = "draft"
    UPCOMING = "upcoming"
    CURRENT = "current"
    TERMINATED = "terminated"


class ContractQuerySet(models.QuerySet["Contract"]):
    def signed(self) -> Self:
        """All but drafts."""
        return self.filter(draft=False)

    def with_terms(self) -> Self:
        """Prefetches all that `Contract.terms` reads."""
        allowances = Prefetch("allowances", Allowance.objects.select_related("meter"))
        return self.select_related("plan").prefetch_related(allowances, "allowances__limit_changes")

    def find(self, reference: str) -> "Contract | None":
        """The contract with this contract ID, in any letter case."""
        return self.with_terms().filter(reference__iexact=reference).first()


class Contract(models.Model):
    organization = models.ForeignKey(Organization, models.PROTECT, related_name="contracts")
    reference = models.CharField("contract ID", max_length=60)
    plan = models.ForeignKey(Plan, models.PROTECT)
    support_plan = models.CharField(max_length=20, choices=SupportPlan)
    start = models.DateField()
    end = models.DateField()
    bucket = models.CharField(max_length=10, choices=Bucket)
    data_points_per_unit = models.PositiveBigIntegerField(null=True)
    draft = models.BooleanField(default=False)
    signed_on = models.DateField(null=True, help_text="The day it was entered, or left draft.")

    version = models.PositiveIntegerField(default=0, help_text="Goes up with every change.")

    currency = models.CharField(max_length=3, default=DEFAULT_CURRENCY)
    # SQLite stores a decimal as a float, which is exact up to 15 digits.
    fee = models.DecimalField(max_digits=15, decimal_places=3, null=True)
    invoice_from = models.DateField(null=True)

    # Copied from the plan, so that editing a plan changes no contract.
    plan_name = models.CharField(max_length=60)
    features = models.JSONField(default=list)
    adjustment_days = models.PositiveSmallIntegerField()

    objects = ContractQuerySet.as_manager()

    class Meta:
        ordering = ("start", "pk")
        constraints = (
            models.UniqueConstraint(Lower("reference"), name="one_contract_per_id"),
            models.CheckConstraint(condition=Q(end__gte=F("start")), name="contract_ends_last"),
        )

    def __str__(self) -> str:
        return self.reference

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)

    @cached_property
    def terms(self) -> Terms:
        allowances = tuple(allowance.terms for allowance in self.allowances.all())
        return Terms(allowances=allowances, **{name: getattr(self, name) for name in TERM_FIELDS})

    @property
    def first_invoiced_day(self) -> date:
        """Charges before this day count as already invoiced.

        By default it is the start. But a contract from January 1 that is entered on March 10 is
        taken to have been billed elsewhere until March 10.
        """
        if self.invoice_from:
            return self.invoice_from
        if self.signed_on and (self.signed_on - self.start).days > MAX_DAYS_ENTERED_LATE:
            return self.signed_on
        return self.start

    def status(self, today: date) -> Status:
        if self.draft:
            return Status.DRAFT
        if today < self.start:
            return Status.UPCOMING
        return Status.CURRENT if today <= self.end else Status.TERMINATED


class Allowance(models.Model):
    """One meter in a contract. `AllowanceTerms` explains its fields."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="allowances")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="allowances")
    limit = models.PositiveBigIntegerField(null=True)
    overage_price = models.DecimalField(max_digits=15, decimal_places=8, null=True)
    price_per = models.PositiveBigIntegerField(default=1)

    class Meta:
        ordering = ("pk",)
        constraints = (
            models.UniqueConstraint(fields=["contract", "meter"], name="one_allowance_per_meter"),
            models.CheckConstraint(condition=Q(price_per__gte=1), name="priced_per_one_or_more"),
        )

    def __str__(self) -> str:
        return f"{self.meter} in {self.contract}"

    @property
    def terms(self) -> AllowanceTerms:
        changes = tuple(DatedLimit(each.since, each.limit) for each in self.limit_changes.all())
        return AllowanceTerms(self.meter, self.limit, changes, self.overage_price, self.price_per)


class LimitChange(models.Model):
    """A new limit for the buckets that start on or after a date."""

    allowance = models.ForeignKey(Allowance, models.CASCADE, related_name="limit_changes")
    since = models.DateField()
    limit = models.PositiveBigIntegerField()

    class Meta:
        ordering = ("since",)
        constraints = (
            models.UniqueConstraint(fields=["allowance", "since"], name="one_limit_per_date"),
        )

    def __str__(self) -> str:
        return f"{self.limit} from {self.since}"


class HistoryEntry(models.Model):
    """One saved change to a contract: who made it, and what it changed."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="history")
    version = models.PositiveIntegerField()
    at = models.DateTimeField()
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    through = models.TextField(blank=True, help_text="The import or key, if it was not a page.")
    differences = models.JSONField(help_text="Triples of what changed, from what, to what.")

    class Meta:
        ordering = ("-version",)
        constraints = (
            models.UniqueConstraint(fields=["contract", "version"], name="one_change_per_version"),
        )

    def __str__(self) -> str:
        return f"{self.contract}, version {self.version}"
