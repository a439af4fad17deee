"""A task that a test's worker loads."""

import time
from pathlib import Path

from celery import shared_task


@shared_task(name="nap")
def nap(sign, seconds):
    Path(sign).touch()
    time.sleep(seconds)
