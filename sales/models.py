from datetime import date
from typing import Self

from django.db import models
from django.urls import reverse

from accounts.models import Organization, User
from accounts.names import name_key
from common.models import BaseDelivery, NoLongerWantedError
from common.sending import mail
from common.vendor import absolute_url
from contracts.models import Contract
from plans.models import Meter


class PortfolioEntryQuerySet(models.QuerySet["PortfolioEntry"]):
    def up_to_date(self, today: date) -> Self:
        return self.filter(day=today, is_outdated=False)

    def search(self, text: str) -> Self:
        return self.filter(search_text__contains=name_key(text))


class PortfolioEntry(models.Model):
    """What the portfolio filters and sorts an organization by, and the money that it adds up.

    It is a cache, which is good until the day ends or anything takes the organization's lock.
    """

    organization = models.OneToOneField(Organization, models.CASCADE, primary_key=True)
    day = models.DateField()
    is_outdated = models.BooleanField(default=False)

    name = models.TextField()
    search_text = models.TextField()
    is_over = models.BooleanField()
    is_near = models.BooleanField()
    is_heading_over = models.BooleanField()
    is_ending = models.BooleanField()
    is_silent = models.BooleanField(default=False)
    is_asking = models.BooleanField(default=False, help_text="For a higher limit.")
    uncovered_since = models.DateField(null=True, help_text="Of recent usage with no contract.")
    money = models.JSONField(default=dict, help_text="See sales/money.py.")

    # These are null without a current contract. Their names are the values of the page's `sort`.
    used = models.FloatField(null=True, help_text="The share of the limit that is used.")
    plan = models.TextField(null=True)  # noqa: DJ001
    passed = models.PositiveSmallIntegerField(null=True, help_text="Percent of the bucket's days.")
    expected = models.FloatField(null=True, help_text="The forecast, in percent of the limit.")
    overage = models.FloatField(null=True)
    currency = models.CharField(max_length=3, blank=True)
    fees = models.FloatField(null=True)
    cost = models.FloatField(null=True, help_text="Of the overage that is not yet invoiced.")
    renewal = models.PositiveIntegerField(null=True, help_text="Days until the contract ends.")

    objects = PortfolioEntryQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name


class LimitRequestQuerySet(models.QuerySet["LimitRequest"]):
    def open(self, today: date) -> Self:
        return self.filter(closed_at=None, contract__end__gte=today)


class LimitRequest(models.Model):
    """A customer's wish for a higher limit. It changes nothing until Sales amend the contract."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="limit_requests")
    meter = models.ForeignKey(Meter, models.CASCADE, related_name="+")
    limit = models.PositiveBigIntegerField()
    note = models.TextField(max_length=1000, blank=True)
    asked_by = models.EmailField()
    asked_at = models.DateTimeField()
    closed_at = models.DateTimeField(null=True)

    objects = LimitRequestQuerySet.as_manager()

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        limit = f"{self.limit:,}{self.meter.unit_suffix}"
        return f"a limit of {limit} {self.meter} per {self.contract.bucket}"

    def get_absolute_url(self) -> str:
        """The Amend page, filled in from this request."""
        arguments = [self.contract.organization.slug, self.contract_id]
        return reverse("sales:amend_contract", args=arguments, query={"request": self.pk})


class LimitRequestMail(BaseDelivery):
    request = models.ForeignKey(LimitRequest, models.CASCADE, related_name="mails")
    user = models.ForeignKey(User, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return str(self.user)

    def send(self) -> None:
        if self.request.closed_at or not self.user.is_sales:
            raise NoLongerWantedError
        context = {"asked": self.request, "link": absolute_url(self.request.get_absolute_url())}
        mail.send("sales/mail/limit_request", [self.user.email], context, key=self.key)
