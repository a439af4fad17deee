from django.db import models

from accounts.models import Organization


class Ranking(models.Model):
    """What the portfolio filters and sorts an organization by. Figures are not shown from here."""

    organization = models.OneToOneField(Organization, models.CASCADE, primary_key=True)
    # It holds for this day and this count. A change of contract deletes it.
    day = models.DateField()
    counted_at = models.DateTimeField(null=True)

    name = models.TextField()
    words = models.TextField(help_text="What a search looks in.")
    is_over = models.BooleanField()
    is_near = models.BooleanField()
    is_heading_over = models.BooleanField()
    is_ending = models.BooleanField()
    # These are null without a current contract.
    used = models.FloatField(null=True)
    plan = models.TextField(null=True)  # noqa: DJ001
    passed = models.PositiveSmallIntegerField(null=True)
    expected = models.FloatField(null=True)
    overage = models.FloatField(null=True)
    renewal = models.PositiveIntegerField(null=True)

    def __str__(self) -> str:
        return self.name
