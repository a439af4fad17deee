"""A customer's request for a higher limit: making it, telling Sales, and closing it."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_CEILING, Context, Decimal

from django.db import transaction
from django.utils import timezone

from accounts.activity import record_activity
from accounts.locking import locked, require_lock
from accounts.models import SALES_ROLES, User
from common.databases.bulk_saving import among
from common.errors import Refusal
from common.quantities import Quantity
from common.sending.deliveries import dispatch_deliveries
from common.sending.vendor_webhook import record_webhook_events
from contracts.storing import ContractChange
from sales.models import LimitRequest


def suggested_limit(limit: int, expected_usage: Quantity) -> int:
    """A round figure a tenth above the limit or the usage: 5,000 and 5,430 give 6,000."""
    wanted = Decimal(max(limit, expected_usage, 1)) * Decimal("1.1")
    two_digits = Context(prec=2, rounding=ROUND_CEILING).plus(wanted)
    return int(two_digits.to_integral_value(ROUND_CEILING))


def ask_for_limit(request: LimitRequest, by: User) -> None:
    """Saves a new request, with a mail to each person in Sales and an event for the webhook."""
    contract, now = request.contract, timezone.now()
    organization = contract.organization
    with locked(organization, refuse_deleted=True):
        if contract.limit_requests.filter(meter=request.meter, closed_at=None).exists():
            raise Refusal("limit_already_asked_for")
        request.asked_by, request.asked_at = by.email, now
        request.save()
        for user in User.objects.filter(staff_role__in=SALES_ROLES, is_active=True):
            request.mails.create(user=user, due_at=now)
        data = {
            "organization": organization.slug,
            "contract_id": contract.reference,
            "meter": request.meter.code,
            "limit": request.limit,
            "asked_by": by.email,
            "note": request.note,
            "text": f"{organization} asks for {request}.",
        }
        record_webhook_events([("limit.requested", data)])
        record_activity(by, f"Asked for {request}.", organization)
        transaction.on_commit(dispatch_deliveries)


def close_request(request: LimitRequest, by: User) -> None:
    """Closes a request by hand. One that is granted closes when the limit is raised."""
    organization = request.contract.organization
    with locked(organization):
        still_open = LimitRequest.objects.filter(pk=request.pk, closed_at=None)
        if still_open.update(closed_at=timezone.now()):
            record_activity(by, f"Closed the request for {request}.", organization)


def close_granted_requests(changes: Sequence[ContractChange], today: date) -> None:
    """Closes each request whose limit these changes raise, by any amount."""
    by_id = {change.old.pk: change for change in changes if change.old}
    requests = LimitRequest.objects.open(today).filter(contract__in=among(by_id))
    for request in requests.select_related("meter"):
        change = by_id[request.contract_id]
        require_lock(change.new.organization_id)
        old, new = change.old_terms or change.new.terms, change.new.terms
        days = {max(stage.span.start, today) for stage in (*old.stages, *new.stages)}
        meter = request.meter
        if any(new.on(day).limit_of(meter) > old.on(day).limit_of(meter) for day in days):
            request.closed_at = timezone.now()
            request.save(update_fields=["closed_at"])
