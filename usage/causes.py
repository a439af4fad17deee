"""Why a month is counted again. If the count changes a final figure, customers are shown why."""

from typing import NamedTuple

from django.db import models


class CauseCode(models.TextChoices):
    """The codes are stored. The labels complete the sentence "Revised on March 5 by …"."""

    EVENTS = "events", "late events"
    FIGURES = "figures", "newly reported figures"
    UNDO = "undo", "the withdrawal of data"
    NEW_MONTH = "new_month", "balances carried forward"
    CONTRACT = "contract", "a change of contract"
    SKAN_OVERLAP = "skan_overlap", "a change to SKAN Attribution Overlap"
    ARCHIVING = "archiving", "a change to an archived app"
    BILLABLE = "billable", "a change to which apps are billable"
    VERIFY = "verify", "a correction of the count"


class Cause(NamedTuple):
    """In a JSON field, it is stored as a pair like `["events", 12]`."""

    code: str
    import_number: int | None = None

    def __str__(self) -> str:
        label = CauseCode(self.code).label
        return f"{label} (import {self.import_number})" if self.import_number else label
