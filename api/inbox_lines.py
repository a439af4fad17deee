from django.db import transaction

from accounts.models import App
from api.parsers import MAX_BODY_BYTES, TooLarge
from usage.models import InboxBatch
from usage.tasks import dispatch_inbox

MAX_SIZE = 4 * MAX_BODY_BYTES


class InboxLines:
    """Collects one request's events, each a line of JSON, and saves them as one InboxBatch.

    Their total size is limited, because a small body can grow a lot: a flattened event repeats its
    nested names, and each of Segment's events gets a copy of its batch's `context`.
    """

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.size = 0

    def add(self, *lines: str) -> None:
        self.lines += lines
        self.count_towards_limit(sum(map(len, lines)))

    def count_towards_limit(self, size: int) -> None:
        self.size += size
        if self.size > MAX_SIZE:
            raise TooLarge(
                f"Flattened, the batch is over {MAX_SIZE // 2**20} MB. Send smaller ones."
            )

    def save(self, app: App | None) -> None:
        """`app` is None for the vendor's key, whose events each name their own."""
        if self.lines:
            InboxBatch.objects.create(app=app, lines="\n".join(self.lines), size=self.size)
            transaction.on_commit(dispatch_inbox)
