from datetime import date

from django.db import models

DATA_POINTS = "data_points"
PIPELINE_METERS = ("pipelines", "pipeline_users")
DEFAULT_CURRENCY = "USD"


class Bucket(models.TextChoices):
    MONTH = "month", "Monthly"
    YEAR = "year", "Annual"


class Meter(models.Model):
    """What is counted. A meter is data: the counting engine has one query per kind."""

    class Kind(models.TextChoices):
        SUM = "sum"
        UNIQUE = "unique"
        PEAK = "peak"
        BALANCE = "balance"
        INSTALLS = "installs"

    code = models.SlugField(unique=True)
    name = models.CharField(max_length=60)
    description = models.TextField(help_text="How it is counted, in a sentence for customers.")
    kind = models.CharField(max_length=20, choices=Kind)
    # An event counts if it meets every condition of any one filter. A condition is
    # {"field": ["value", ...]} or {"field": {"not": ["value", ...]}}.
    filters = models.JSONField(default=list)
    field = models.CharField(
        max_length=100,
        blank=True,
        help_text="What is counted. Blank is events for a sum, and identities for a unique.",
    )
    min_events = models.PositiveSmallIntegerField(default=1)
    built_in = models.BooleanField(default=False)

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.name

    @property
    def has_units(self) -> bool:
        """Whether it counts things that can be listed."""
        return self.kind in (self.Kind.UNIQUE, self.Kind.BALANCE)

    @property
    def is_additive(self) -> bool:
        """Whether a day's figure means something without the rest of its month."""
        return self.kind in (self.Kind.SUM, self.Kind.INSTALLS)


class Plan(models.Model):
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
    # Neither kind is offered for new deals, but their contracts can be imported and renewed.
    retired = models.BooleanField(default=False)
    hidden = models.BooleanField(default=False)

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.name

    def is_on_sale(self, start: date) -> bool:
        return (self.on_sale_from or start) <= start <= (self.on_sale_until or start)

    def is_offered(self, start: date) -> bool:
        return self.is_on_sale(start) and not (self.retired or self.hidden)

    def sells(self, meter_code: str) -> bool:
        return self.any_meter or any(offer.meter.code == meter_code for offer in self.offers.all())

    def offer_for(self, meter: Meter) -> "Offer | None":
        return next((offer for offer in self.offers.all() if offer.meter_id == meter.pk), None)


class Offer(models.Model):
    """A meter as one plan sells it. A plan's first offer is its default."""

    plan = models.ForeignKey(Plan, models.CASCADE, related_name="offers")
    meter = models.ForeignKey(Meter, models.PROTECT)
    add_on = models.BooleanField(default=False, help_text="Sold only beside a pricing unit.")
    usual_data_points = models.JSONField(default=list, help_text="Per unit of this meter.")
    limit = models.PositiveBigIntegerField(null=True)
    overage_price = models.DecimalField(max_digits=15, decimal_places=8, null=True)
    price_per = models.PositiveBigIntegerField(default=1)

    class Meta:
        ordering = ("pk",)
        constraints = (
            models.UniqueConstraint(fields=["plan", "meter"], name="one_offer_per_meter"),
        )

    def __str__(self) -> str:
        return f"{self.meter} on {self.plan}"
