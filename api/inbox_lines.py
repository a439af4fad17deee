from datetime import datetime

from django.db import transaction

from accounts.models import ApiKey
from api.parsers import MAX_BODY_BYTES, TooLarge
from api.public_events import PublicEventGuard
from usage.models import InboxBatch
from usage.tasks import dispatch_inbox

MAX_SIZE = 4 * MAX_BODY_BYTES


def refuse_flattened_size(size: int) -> None:
    """A small body can grow a lot: a flattened event repeats its nested names, and each of
    Segment's events gets a copy of its batch's `context`.
    """
    if size > MAX_SIZE:
        raise TooLarge(f"Flattened, the batch is over {MAX_SIZE // 2**20} MB. Send smaller ones.")


class InboxLines:
    """Collects one request's events, each a line of JSON, and saves them as one InboxBatch."""

    def __init__(self, key: ApiKey, now: datetime) -> None:
        self.app = key.app  # None for the vendor's key, whose events each name their own.
        is_public = key.kind == ApiKey.Kind.PUBLIC
        self.guard = PublicEventGuard(key.app, now) if key.app and is_public else None
        self.lines: list[str] = []
        self.size = 0

    def add(self, *lines: str) -> None:
        """Raises a Refusal for an event that the key may not send."""
        if self.guard:
            lines = tuple(map(self.guard.restrict, lines))
        self.lines += lines
        self.size += sum(map(len, lines))
        refuse_flattened_size(self.size)

    def save(self) -> None:
        if self.lines:
            InboxBatch.objects.create(app=self.app, lines="\n".join(self.lines), size=self.size)
            transaction.on_commit(dispatch_inbox)
