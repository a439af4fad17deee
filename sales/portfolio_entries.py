"""Filtering and sorting the portfolio in the database, so that a page works out only its rows."""

from datetime import date

from django.db import transaction
from django.db.models import Count, F, Q, QuerySet

from accounts.directory import folded
from accounts.models import Organization
from sales.models import Ranking
from sales.portfolio import ENDING_DAYS, Position, fullness, positions
from usage.models import Refresh

AT_ONCE = 100
FILTERS = {
    "": ("All", Q()),
    "over": ("Over the limit", Q(is_over=True)),
    "near": ("Near the limit", Q(is_near=True)),
    "heading": ("Heading over", Q(is_heading_over=True)),
    "ending": (f"Ending in {ENDING_DAYS} days, no renewal", Q(is_ending=True)),
    "none": ("No current contract", Q(plan=None)),
}
SORTS = ("name", "plan", "used", "passed", "expected", "overage", "renewal")


def bring_up_to_date(today: date) -> None:
    """Workers do it in the background. A page does what they have not got to yet."""
    same_count = Q(counted_at=F("organization__refresh__at")) | Q(organization__refresh=None)
    fresh = Ranking.objects.filter(same_count, day=today).values("pk")
    outdated = list(
        Organization.objects.exclude(pk__in=fresh).order_by().values_list("pk", flat=True)
    )
    for start in range(0, len(outdated), AT_ONCE):
        _rank(outdated[start : start + AT_ONCE], today)


def found(search: str) -> QuerySet[Ranking]:
    return Ranking.objects.filter(words__contains=folded(search.replace("\0", "")))


def counts(rankings: QuerySet[Ranking]) -> list[int]:
    """How many each filter would show."""
    each = {f"n{key}": Count("pk", filter=test) for key, (_, test) in FILTERS.items()}
    return list(rankings.aggregate(**each).values())


def ordered(rankings: QuerySet[Ranking], sort: str) -> QuerySet[Ranking]:
    """By one of SORTS, descending after a minus. Those with nothing to compare come last."""
    key = F(sort.removeprefix("-"))
    order = key.desc if sort.startswith("-") else key.asc
    return rankings.order_by(order(nulls_last=True), "name")


@transaction.atomic
def _rank(ids: list[int], today: date) -> None:
    Organization.lock(ids)
    counted_at = dict(Refresh.objects.filter(pk__in=ids).values_list("pk", "at"))
    rankings = [_ranking(position) for position in positions(ids, today)]
    for ranking in rankings:
        ranking.counted_at = counted_at.get(ranking.pk)
    Ranking.objects.filter(pk__in=ids).delete()
    Ranking.objects.bulk_create(rankings)


def _ranking(position: Position) -> Ranking:
    organization, contract = position.organization, position.contract
    names = (organization.name, organization.slug, str(contract or ""))
    ranking = Ranking(
        organization=organization,
        day=position.today,
        name=folded(organization.name),
        words="\n".join(map(folded, names)),
        is_over=position.is_over,
        is_near=position.is_near,
        is_heading_over=bool(position.heading_over),
        is_ending=position.is_ending,
    )
    if contract:
        ranking.plan, ranking.renewal = contract.plan_name, position.days_to_renewal
        ranking.used, ranking.overage = fullness(position.rows[0]), position.rows[0].overage
        ranking.passed, ranking.expected = position.bucket_percent, position.expected_percent or 0
    return ranking
