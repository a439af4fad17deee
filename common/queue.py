"""Sending Celery tasks.

A task only wakes a worker: the work itself is a row in the database. So it is safe to give up when
the broker is down, since `operations.tasks.sweep` finds the work later.
"""

import logging
from collections.abc import Iterable
from typing import Any

from celery import Task
from kombu.exceptions import OperationalError

logger = logging.getLogger(__name__)


def enqueue(task: "Task[Any, None]", *arguments: object, countdown: float = 0) -> bool:
    """Returns False if the broker is down."""
    try:
        task.apply_async(arguments, countdown=countdown, retry=False)
    except (OperationalError, OSError) as error:
        logger.warning("The broker is down (%s). The work is picked up when it is back.", error)
        return False
    return True


def enqueue_each(task: "Task[Any, None]", ids: Iterable[int]) -> None:
    """Sends the task once for each id. It stops at the first failure, since each takes seconds."""
    for pk in ids:
        if not enqueue(task, pk):
            break
