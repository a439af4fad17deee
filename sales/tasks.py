from celery import shared_task

from common.dates import utc_today
from sales.portfolio_entries import update_entries


@shared_task
def update_portfolio() -> None:
    update_entries(utc_today())
