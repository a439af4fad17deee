from celery import shared_task

from common.dates import utc_today
from sales import portfolio_entries as ranking


@shared_task
def rank_portfolio() -> None:
    ranking.bring_up_to_date(utc_today())
