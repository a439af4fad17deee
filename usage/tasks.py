"""The database holds what is left to do, so a lost or repeated message changes nothing."""

import logging
from collections.abc import Iterable
from datetime import date

from celery import shared_task
from django.conf import settings
from django.utils import timezone
from kombu.exceptions import OperationalError

from common.dates import utc_today
from usage.daily import run_daily
from usage.metering.recount import recount
from usage.schedule import run_was_missed
from usage.store.files import delete_discarded
from usage.store.staleness import AppMonth, open_month, stale_months

logger = logging.getLogger(__name__)


@shared_task
def count_month(app_id: int, month: str) -> None:
    recount(app_id, date.fromisoformat(month))


@shared_task
def daily_run() -> None:
    run_daily(timezone.now())


@shared_task
def sweep() -> None:
    """Every minute: picks up whatever a lost message left undone."""
    open_month(utc_today())
    wake_workers(stale_months())
    delete_discarded(timezone.now())
    if run_was_missed(timezone.now()):
        daily_run()


def wake_workers(app_months: Iterable[AppMonth]) -> None:
    """Call it once the marks are committed."""
    if settings.USAGE_REFRESH == "daily":
        return
    try:
        for app_id, month in app_months:
            count_month.apply_async((app_id, month.isoformat()), retry=False)
    except (OperationalError, OSError) as error:
        logger.warning("The broker is down (%s). Counting resumes when it is back.", error)
