"""Keeping a short list of the requests with usage that were refused, for Operations to see."""

from datetime import datetime
from functools import lru_cache
from threading import Semaphore

from django.db.models import F
from django.utils import timezone

from accounts.models import ApiKey
from common.tokens import hashed
from usage.models import RefusedRequest

KEPT_PER_KEY = 50
MAX_REASON_LENGTH = 500
# A client that retries in a loop must not turn each refusal into a write.
WRITES_PER_KEY_AND_MINUTE = 20


def record_refused_request(token: str, path: str, status: int, reason: str) -> None:
    """`token` may be of a revoked key, or of none. Requests without a known key share one list."""
    now = timezone.now()
    key_id = ApiKey.objects.filter(token_hash=hashed(token)).values_list("pk", flat=True).first()
    if not _writes_left(key_id, now.replace(second=0, microsecond=0)).acquire(blocking=False):
        return
    printable = "".join(each for each in reason[:MAX_REASON_LENGTH] if each.isprintable())
    fields = {"path": path, "status": status, "reason": printable}
    of_key = RefusedRequest.objects.filter(key=key_id)
    if not of_key.filter(**fields).update(at=now, times=F("times") + 1):
        RefusedRequest.objects.create(key_id=key_id, at=now, **fields)
        of_key.filter(pk__in=list(of_key.values_list("pk", flat=True)[KEPT_PER_KEY:])).delete()


@lru_cache(1024)
def _writes_left(key_id: int | None, minute: datetime) -> Semaphore:
    return Semaphore(WRITES_PER_KEY_AND_MINUTE)
