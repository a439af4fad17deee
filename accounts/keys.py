"""API keys are shown once, and stored hashed."""

from datetime import datetime
from functools import lru_cache
from threading import Semaphore

from django.db.models import Case, F, Q, When
from django.utils import timezone

from accounts.models import ApiKey
from common.tokens import hashed, new_token


def create_key(kind: str, name: str, **scope: object) -> str:
    token = new_token(f"pu_{kind}_")
    start = token[: len(f"pu_{kind}_") + 4]
    ApiKey.objects.create(kind=kind, name=name, start=start, token_hash=hashed(token), **scope)
    return token


def find_key(token: str) -> ApiKey | None:
    keys = ApiKey.objects.select_related("app").filter(token_hash=hashed(token)).order_by()
    return next((key for key in keys if key.works), None)


def take_turn(key: ApiKey, per_minute: int) -> bool:
    """Counts a request, unless the key has had its share this minute. It holds across processes.

    A process takes a thousandth of the share at once, so that few requests wait for a write.
    """
    minute = timezone.now().replace(second=0, microsecond=0)
    in_hand = _turns_in_hand(key.token_hash, minute)
    if in_hand.acquire(blocking=False):
        return True
    turns, same = max(per_minute // 1000, 1), Q(used_in_minute=minute)
    with_room = ApiKey.objects.filter(pk=key.pk).exclude(same & Q(uses_that_minute__gte=per_minute))
    uses = Case(When(same, then=F("uses_that_minute") + turns), default=turns)
    if not with_room.update(uses_that_minute=uses, used_in_minute=minute):
        return False
    if turns > 1:
        in_hand.release(turns - 1)
    return True


@lru_cache(1024)
def _turns_in_hand(token_hash: str, minute: datetime) -> Semaphore:
    return Semaphore(0)
