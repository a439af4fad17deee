from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import Self

from django.db import models

from common.models import VendorSettings
from plans.prices import PRICE_DEFAULTS, PRICE_FIELDS, PriceValues

# The codes of built-in meters that some code treats specially.
DATA_POINTS = "data_points"
PIPELINES = "pipelines"
PIPELINE_METERS = (PIPELINES, "pipeline_users")

DEFAULT_CURRENCY = "USD"


class Bucket(models.TextChoices):
    """The length of time that a limit applies to. Pages call it the pricing bucket."""

    MONTH = "month", "Monthly"
    YEAR = "year", "Annual"


class Family(models.TextChoices):
    """A group of built-in plans and meters. A vendor chooses which groups its site offers."""

    AIRBRIDGE = "airbridge", "Airbridge-style: active users, installs and data points"
    AIRSHIP = "airship", "Airship-style: contacts, messages and wallet passes"
    OWOX = "owox", "OWOX-style: data pipelines"


def _in_chosen_family() -> models.Q:
    """The vendor's own meters and plans have no family, and are always offered."""
    return ~models.Q(family__in=VendorSettings.load().families_left_out)


class MeterQuerySet(models.QuerySet["Meter"]):
    def offered(self) -> Self:
        """The vendor's own meters, those of its chosen families, and any that it has put to use."""
        in_contracts = Meter.objects.filter(pk=models.OuterRef("pk"), allowances__isnull=False)
        in_own_plans = Offer.objects.filter(meter=models.OuterRef("pk"), plan__built_in=False)
        is_in_use = models.Exists(in_contracts) | models.Exists(in_own_plans)
        return self.filter(_in_chosen_family() | is_in_use)

    def contracted_by(self, organization_id: int) -> Self:
        """The meters in an organization's contracts, drafts included. Only these are counted."""
        return self.filter(allowances__contract__organization=organization_id).distinct()


class Meter(models.Model):
    """Something that is counted, like MAU. A module in `usage/metering/kinds` counts it."""

    class Kind(models.TextChoices):
        SUM = "sum"
        UNIQUE = "unique"
        PEAK = "peak"
        BALANCE = "balance"
        INSTALLS = "installs"

    code = models.SlugField(unique=True)
    name = models.CharField(max_length=60)
    description = models.TextField(help_text="How it is counted, in a sentence for customers.")
    unit = models.CharField(
        max_length=20, blank=True, help_text="Shown after its figures, like GB."
    )
    kind = models.CharField(max_length=20, choices=Kind)
    # An event counts if it meets every condition of any one filter. See plans/filters.py.
    filters = models.JSONField(default=list)
    field = models.CharField(
        max_length=100,
        blank=True,
        help_text="What is counted. Blank is events for a sum, and identities for a unique.",
    )
    min_events = models.PositiveSmallIntegerField(default=1)
    built_in = models.BooleanField(default=False)
    family = models.CharField(max_length=20, choices=Family, blank=True)

    objects = MeterQuerySet.as_manager()

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.name

    @property
    def unit_suffix(self) -> str:
        """What follows a figure: " GB", or nothing."""
        return f" {self.unit}" if self.unit else ""

    def is_in_use(self) -> bool:
        """Whether a contract or an imported total has figures on this meter."""
        return self.allowances.exists() or self.reportedfigure_set.exists()


class PlanQuerySet(models.QuerySet["Plan"]):
    def with_offers(self) -> Self:
        return self.prefetch_related("offers__meter")

    def offered(self) -> Self:
        """The plans that are offered for new deals, whatever their dates."""
        return self.filter(_in_chosen_family(), retired=False, hidden=False)

    def listed(self) -> Self:
        """The vendor's own plans, those of its chosen families, and any that a contract is on."""
        in_use = Plan.objects.filter(pk=models.OuterRef("pk"), contract__isnull=False)
        return self.filter(_in_chosen_family() | models.Exists(in_use))

    def to_choose_from(self, start: date, also: Collection[object]) -> list["Plan"]:
        """The plans on offer for a deal from this day, and those with a code in `also`.

        A plan that takes any meter comes last, so that it is not the default.
        """
        offered = set(self.offered().values_list("pk", flat=True))
        return [
            plan
            for plan in self.with_offers().order_by("any_meter", "pk")
            if plan.code in also or (plan.pk in offered and plan.is_on_sale(start))
        ]


class Plan(models.Model):
    """What can be sold. A contract copies what it takes from its plan."""

    code = models.CharField(max_length=50, unique=True)
    name = models.CharField(max_length=60)
    buckets = models.JSONField(help_text="The buckets that may be sold. The first is the default.")
    features = models.JSONField(default=list, help_text="Pairs of a name, and true, false or text.")
    adjustment_days = models.PositiveSmallIntegerField(default=8)
    any_meter = models.BooleanField(default=False)
    one_pricing_unit = models.BooleanField(default=False)
    currency = models.CharField(max_length=3, default=DEFAULT_CURRENCY)
    fee = models.DecimalField(max_digits=15, decimal_places=3, null=True)
    on_sale_from = models.DateField(null=True)
    on_sale_until = models.DateField(null=True)
    built_in = models.BooleanField(default=False)
    family = models.CharField(max_length=20, choices=Family, blank=True)
    # A retired or hidden plan is not offered for new deals, but can be imported and renewed.
    retired = models.BooleanField(default=False)
    hidden = models.BooleanField(default=False)

    objects = PlanQuerySet.as_manager()

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.name

    @property
    def default_meter(self) -> Meter | None:
        offers = self.offers.all()
        return offers[0].meter if offers else None

    def is_on_sale(self, start: date) -> bool:
        """Whether a contract on this plan may start on this day."""
        return (self.on_sale_from or date.min) <= start <= (self.on_sale_until or date.max)

    def sells(self, meter_code: str) -> bool:
        return self.any_meter or any(offer.meter.code == meter_code for offer in self.offers.all())

    @property
    def sells_data_points_per_unit(self) -> bool:
        """Whether there is another meter for data points to follow, as in 100 per MAU."""
        return self.any_meter or (self.sells(DATA_POINTS) and len(self.offers.all()) > 1)

    def sells_as_add_on(self, meter: Meter) -> bool:
        offer = self.offer_for(meter)
        return offer is not None and offer.add_on

    def sold_meters(self) -> list[Meter]:
        if self.any_meter:
            return list(Meter.objects.offered())
        return [offer.meter for offer in self.offers.all()]

    def offer_for(self, meter: Meter) -> "Offer | None":
        for offer in self.offers.all():
            if offer.meter_id == meter.pk:
                return offer
        return None


class Priced(models.Model):
    """Holds a price as the text of its fields, so that a new kind of price needs no migration."""

    entered_price = models.JSONField(default=dict)

    class Meta:
        abstract = True

    @property
    def price_values(self) -> PriceValues:
        return PRICE_DEFAULTS | {
            name: PRICE_FIELDS[name].to_python(text) for name, text in self.entered_price.items()
        }

    @price_values.setter
    def price_values(self, values: PriceValues) -> None:
        self.entered_price = {
            name: f"{value:f}" if isinstance(value, Decimal) else str(value)
            for name, value in values.items()
        }


class Offer(Priced):
    """A meter as one plan sells it. A plan's first offer is its default."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="offers")
    meter = models.ForeignKey(Meter, models.PROTECT)
    add_on = models.BooleanField(default=False, help_text="Sold only beside a pricing unit.")
    usual_data_points = models.JSONField(default=list, help_text="Per unit of this meter.")
    limit = models.PositiveBigIntegerField(null=True)

    class Meta:
        ordering = ("pk",)
        constraints = (
            models.UniqueConstraint(fields=["plan", "meter"], name="one_offer_per_meter"),
        )

    def __str__(self) -> str:
        return f"{self.meter} on {self.plan}"
