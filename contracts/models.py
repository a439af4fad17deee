from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields, replace
from datetime import date
from functools import cached_property
from typing import Self

from django.db import models
from django.db.models import F, Prefetch, Q
from django.db.models.functions import Lower

from accounts.models import Organization, User
from contracts import ramps
from contracts.declarations import FeePer, SupportPlan
from contracts.periods import Span
from contracts.stages import AllowanceTerms, AmendmentTerms, PlanCopy, amendable_values
from contracts.terms import Terms
from plans.models import DEFAULT_CURRENCY, Bucket, Meter, Plan, Priced
from plans.prices import make_price

# The parts of Terms that are columns of Contract.
TERM_FIELDS = [
    field.name
    for field in fields(Terms)
    if field.name not in ("allowances", "amendments", "plan_copy")
]
# A contract that is entered more days than this after its start is history, and is not billed back.
MAX_DAYS_ENTERED_LATE = 31


class Status(models.TextChoices):
    DRAFT = "draft"
    UPCOMING = "upcoming"
    CURRENT = "current"
    TERMINATED = "terminated"


class ContractQuerySet(models.QuerySet["Contract"]):
    def signed(self) -> Self:
        """The contracts that are not drafts."""
        return self.filter(draft=False)

    def with_terms(self) -> Self:
        """Prefetches all that `Contract.terms` reads."""
        allowances = Prefetch("allowances", Allowance.objects.select_related("meter"))
        amendments = Prefetch("amendments", Amendment.objects.select_related("plan"))
        return self.select_related("plan").prefetch_related(allowances, amendments)

    def by_reference(self, references: Iterable[str]) -> dict[str, "Contract"]:
        """The contracts with these contract IDs in any letter case, by their lower-case IDs."""
        wanted = {reference.lower() for reference in references}
        ids = [pk for pk, each in self.values_list("pk", "reference") if each.lower() in wanted]
        return {each.reference.lower(): each for each in self.with_terms().filter(pk__in=ids)}


class Contract(models.Model):
    organization = models.ForeignKey(Organization, models.PROTECT, related_name="contracts")
    reference = models.CharField("contract ID", max_length=60)
    plan = models.ForeignKey(Plan, models.PROTECT)
    support_plan = models.CharField(max_length=20, choices=SupportPlan)
    start = models.DateField()
    end = models.DateField()
    original_end = models.DateField(null=True, help_text="Its last day before it was ended early.")
    bucket = models.CharField(max_length=10, choices=Bucket)
    data_points_per_unit = models.PositiveBigIntegerField(null=True)
    draft = models.BooleanField(default=False)
    signed_on = models.DateField(null=True, help_text="The day it was entered, or left draft.")

    version = models.PositiveIntegerField(default=0, help_text="Goes up with every change.")

    currency = models.CharField(max_length=3, default=DEFAULT_CURRENCY)
    # SQLite stores a decimal as a float, which is exact up to 15 digits.
    fee = models.DecimalField(max_digits=15, decimal_places=3, null=True)
    fee_per = models.CharField(max_length=10, choices=FeePer, blank=True)
    fee_until = models.DateField(null=True)
    invoice_from = models.DateField(null=True)
    payment_days = models.PositiveSmallIntegerField(null=True)
    po_number = models.CharField(max_length=60, blank=True)
    follows_invoices = models.BooleanField(
        default=False,
        help_text="When it was entered, the customer was being invoiced here since its start.",
    )
    billed_elsewhere_until = models.DateField(
        null=True,
        help_text="When it was ended early, its fee had been billed elsewhere up to this day.",
    )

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
        by_amendment = defaultdict(list)
        for row in self.allowances.all():
            by_amendment[row.amendment_id].append(row.terms)
        first = Terms(
            plan_copy=PlanCopy(self.plan_name, self.features, self.adjustment_days),
            allowances=tuple(by_amendment[None]),
            **{name: getattr(self, name) for name in TERM_FIELDS},
        )
        amendments = [row.terms_in(first, by_amendment[row.pk]) for row in self.amendments.all()]
        return replace(first, amendments=tuple(amendments))

    @property
    def is_entered_late(self) -> bool:
        return bool(self.signed_on and (self.signed_on - self.start).days > MAX_DAYS_ENTERED_LATE)

    @property
    def first_invoiced_day(self) -> date:
        """Charges before this day count as already invoiced.

        By default it is the start. But a contract from January 1 that is entered on March 10 is
        taken to have been billed elsewhere until March 10, unless it follows invoices of this site.
        """
        if self.invoice_from:
            return self.invoice_from
        if self.signed_on and self.is_entered_late and not self.follows_invoices:
            return self.signed_on
        return self.start

    def next_signed(self) -> "Contract | None":
        return self.organization.contracts.signed().filter(start__gt=self.end).first()

    def draft_renewal(self) -> "Contract | None":
        """A draft that runs on after this contract, unless a signed contract follows it."""
        drafts = self.organization.contracts.filter(draft=True)
        later = drafts.filter(start__gt=self.start, end__gt=self.end)
        return None if self.next_signed() else later.first()

    def status(self, today: date) -> Status:
        if self.draft:
            return Status.DRAFT
        if today < self.start:
            return Status.UPCOMING
        return Status.CURRENT if today <= self.end else Status.TERMINATED


class Amendment(models.Model):
    """A change to a contract from one date on. `AmendmentTerms` explains its fields."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="amendments")
    effective = models.DateField()  # For a ramp, its `limit_from`.
    is_ramp = models.BooleanField(default=False)
    note = models.TextField(blank=True)
    entered_on = models.DateField(null=True)

    plan = models.ForeignKey(Plan, models.PROTECT, null=True, related_name="amendments")
    support_plan = models.CharField(max_length=20, choices=SupportPlan, blank=True)
    fee = models.DecimalField(max_digits=15, decimal_places=3, null=True)
    data_points_per_unit = models.PositiveBigIntegerField(null=True)

    # Copied from the new plan, if there is one.
    plan_name = models.CharField(max_length=60, blank=True)
    features = models.JSONField(default=list)
    adjustment_days = models.PositiveSmallIntegerField(default=0)

    class Meta:
        ordering = ("effective", "pk")
        constraints = (
            models.UniqueConstraint(
                fields=["contract", "effective", "is_ramp"], name="one_amendment_per_date"
            ),
        )

    def __str__(self) -> str:
        return f"{self.contract} from {self.effective}"

    def terms_in(self, first: Terms, allowances: Iterable[AllowanceTerms]) -> AmendmentTerms:
        """`first` are the contract's first terms, and `allowances` are this amendment's own."""
        if self.is_ramp:
            return ramps.as_amendment(first, self.effective, allowances)
        plan_copy = PlanCopy(self.plan_name, self.features, self.adjustment_days)
        return AmendmentTerms(
            self.effective,
            tuple(allowances),
            plan_copy=plan_copy if self.plan else None,
            note=self.note,
            entered_on=self.entered_on,
            **{name: value for name, value in amendable_values(self).items() if value != ""},
        )


class Allowance(Priced):
    """One meter in a contract's first terms, or in an amendment. See `AllowanceTerms`."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="allowances")
    amendment = models.ForeignKey(Amendment, models.CASCADE, null=True, related_name="allowances")
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="allowances")
    limit = models.PositiveBigIntegerField(null=True)
    remove = models.BooleanField(default=False)

    class Meta:
        ordering = ("pk",)
        constraints = (
            models.UniqueConstraint(
                fields=["contract", "meter"],
                condition=Q(amendment=None),
                name="one_first_allowance_per_meter",
            ),
            models.UniqueConstraint(fields=["amendment", "meter"], name="one_change_per_meter"),
        )

    def __str__(self) -> str:
        return f"{self.meter} in {self.contract}"

    @property
    def terms(self) -> AllowanceTerms:
        return AllowanceTerms(self.meter, self.limit, make_price(self.price_values), self.remove)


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
