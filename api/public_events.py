"""Keeping a public key's events from changing usage that has been counted already.

Anyone may hold such a key, including the customer who pays for the usage.
"""

from datetime import date, datetime
from functools import cached_property
from hashlib import sha256
from typing import Any

import msgspec
from django.db.models import Max

from accounts.models import App
from common.dates import month_of
from common.errors import Refusal
from usage.models import FinalMonth

# The events that can end an address or a pass, in usage/metering/kinds/balance.sql.
ENDING_EVENTS = {"uninstall", "opt_out", "unsubscribe", "delete", "pass_delete", "pass_expire"}
# The properties that Segment's browser client writes anew when it sends an event again.
CHANGED_BY_RETRY = ("sentat", "_metadata.")


class PublicEventGuard:
    def __init__(self, app: App, now: datetime) -> None:
        self.app = app
        self.now = now

    def restrict(self, line: str) -> str:
        """Takes an event's line for the inbox, and returns the line to store instead."""
        row = msgspec.json.decode(line)
        time = datetime.fromisoformat(row["time"])
        row["id"] = f"public:{self._fingerprint(row, time)} {row['id']}"
        if self._is_final(month_of(time.date())):
            if row["event"].lower() in ENDING_EVENTS:
                raise Refusal("event_ends_in_final_month", event=row["event"])
            if "device" in row and "user" in row:
                # Linking them could merge people whom the month has counted separately.
                row["properties"]["unlinked_user"] = row.pop("user")
        return msgspec.json.encode(row).decode()

    def _fingerprint(self, row: dict[str, Any], time: datetime) -> str:
        """A hash of what the event says. With it in the id, only a true retry is a duplicate.

        Of events that share an id, the earliest is kept. So a copy with a quantity of 0 and an
        earlier time would otherwise replace a counted event.
        """
        properties = {
            name: text
            for name, text in row["properties"].items()
            if not name.startswith(CHANGED_BY_RETRY)
        }
        # A corrected time differs a little on each retry, and a missing one is the time of receipt.
        day = None if time == self.now else time.date()
        content = msgspec.json.encode(row | {"time": day, "properties": properties}, order="sorted")
        return sha256(content).hexdigest()[:24]

    def _is_final(self, month: date) -> bool:
        """True up to the last final month, since a balance carries earlier months into that one."""
        return month < month_of(self.now.date()) and month <= self._last_final_month

    @cached_property
    def _last_final_month(self) -> date:
        months = FinalMonth.objects.filter(organization=self.app.organization_id)
        return months.aggregate(last=Max("month"))["last"] or date.min
