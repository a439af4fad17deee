"""The steps from an empty site to a customer who can see their usage."""

from typing import NamedTuple

from django.urls import reverse

from accounts.models import Invitation, Membership, Organization
from contracts.models import Contract
from plans.models import Meter, Plan
from usage.models import Feed


class Step(NamedTuple):
    title: str
    text: str
    button: str
    url: str
    is_done: bool


def first_customer() -> Organization | None:
    """The organization that the steps lead to: the first with a contract, or else the first."""
    organizations = Organization.objects.not_deleted().order_by("pk")
    return organizations.filter(contracts__draft=False).first() or organizations.first()


def steps() -> list[Step]:
    customer = first_customer()

    def customers_page(url_name: str) -> str:
        return reverse(url_name, args=[customer.slug]) if customer else ""

    has_contract = Contract.objects.signed().exists()
    return [
        Step(
            "Define a meter",
            "A meter says what you count, like API calls or active users.",
            "New meter",
            reverse("operations:new_meter"),
            Meter.objects.offered().exists(),
        ),
        Step(
            "Make a plan",
            "A plan says which meters you sell, with their usual limits and prices.",
            "New plan",
            reverse("operations:new_plan"),
            has_contract or Plan.objects.offered().filter(any_meter=False).exists(),
        ),
        Step(
            "Add a customer",
            "Each customer is an organization, with its own people and pages.",
            "New organization",
            reverse("sales:new_organization"),
            customer is not None,
        ),
        Step(
            "Enter a contract",
            "A contract says what the customer bought, and for which dates.",
            "New contract",
            customers_page("sales:new_contract"),
            has_contract,
        ),
        Step(
            "Bring in usage",
            "Upload a file with your own headings. Later, your servers can send events.",
            "Upload a file",
            reverse("operations:imports"),
            Feed.objects.exists(),
        ),
        Step(
            "Invite the customer",
            "Their first Admin can then invite the others.",
            "Invite an Admin",
            customers_page("accounts:members"),
            Membership.objects.exists() or Invitation.objects.exists(),
        ),
    ]


def next_step(all_steps: list[Step]) -> Step | None:
    return next((step for step in all_steps if not step.is_done), None)
