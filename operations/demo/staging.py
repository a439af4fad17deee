"""What the demo has that files cannot give: its people, and a past."""

from datetime import timedelta
from operator import attrgetter

from django.contrib.auth.hashers import make_password
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from accounts.directory import OrganizationDirectory
from accounts.locking import locked
from accounts.members import find_or_create_user, set_role
from accounts.models import Role, StaffRole, User
from billing.models import Invoice
from contracts.models import Contract
from operations.demo import data, portfolio
from operations.demo.people import PASSWORD, PEOPLE
from plans.models import Bucket, Meter, Plan
from sales.limit_requests import ask_for_limit
from sales.models import LimitRequest
from usage.metering.finality import final_on
from usage.models import Feed
from usage.models.feeds import DAYS_KEPT


def add_own_meter_and_plan() -> None:
    meter = Meter.objects.create(
        code=portfolio.TRANSFER,
        name="Data Transfer",
        description="All the data that our servers send to your users.",
        unit="GB",
        kind=Meter.Kind.SUM,
        field="quantity",
        filters=[{"event": ["transfer"]}],
    )
    features = [["Custom domains", True], ["Regions", "All"]]
    plan = Plan.objects.create(
        code=portfolio.EDGE_PLAN, name="Edge Delivery", buckets=[Bucket.MONTH], features=features
    )
    plan.offers.create(meter=meter)


def add_people() -> None:
    """The Member belongs to one organization, and the Admin and the Manager to several."""
    directory = OrganizationDirectory()
    password_hash = make_password(PASSWORD)  # Hashing is slow, so it is done once.
    several = [*data.ORGANIZATIONS, portfolio.AMENDED, portfolio.ASKING, portfolio.SILENT]
    for person in PEOPLE:
        user = find_or_create_user(person.email)
        user.password = password_hash
        user.staff_role = person.role if isinstance(person.role, StaffRole) else ""
        user.save()
        if isinstance(person.role, Role):
            for name in [data.GAMES] if person.role == Role.MEMBER else several:
                set_role(directory.get(name), user, person.role)


@transaction.atomic
def backdate_invoices() -> None:
    """One daily run has issued them all. Each gets the date and number that it would have had."""
    Invoice.objects.update(number=F("number") + Invoice.objects.count())  # Frees the numbers.
    invoices = list(Invoice.objects.select_related("contract"))
    for invoice in invoices:
        day = invoice.period_start
        if invoice.kind == Invoice.Kind.OVERAGE:
            day = final_on(invoice.period_end, invoice.contract.adjustment_days)
        earlier_by = invoice.issued_at.date() - day
        invoice.issued_at -= earlier_by
        invoice.due_on = invoice.due_on and invoice.due_on - earlier_by
    for number, invoice in enumerate(sorted(invoices, key=attrgetter("issued_at")), start=1):
        invoice.number = number
    Invoice.objects.bulk_update(invoices, ["number", "issued_at", "due_on"])


def stop_a_feed() -> None:
    """All of the demo's usage arrives today. This one app is made to have sent it day by day."""
    feed = Feed.objects.get(app__organization__name=portfolio.SILENT)
    for days_before in reversed(range(DAYS_KEPT)):
        feed.add_arrival(timezone.now() - timedelta(days=portfolio.SILENT_DAYS + days_before))
    with locked(feed.app.organization_id):
        feed.save()


def ask_for_a_higher_limit() -> None:
    request = LimitRequest(
        contract=Contract.objects.get(organization__name=portfolio.ASKING),
        meter=Meter.objects.get(code=portfolio.TRANSFER),
        limit=60_000,
        note="Our new season starts next month.",
    )
    ask_for_limit(request, by=User.objects.get(email=f"{Role.ADMIN}@example.com"))
