"""Making API keys, finding them, and limiting their requests. A key is stored only as a hash."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from threading import Semaphore

from django.db import transaction
from django.db.models import Case, F, Q, When
from django.utils import timezone

from accounts.activity import record_activity
from accounts.models import ApiKey, User
from common.errors import Refusal
from common.tokens import hashed, new_token


@transaction.atomic
def create_key(kind: str, name: str, **fields: object) -> str:
    """Stores a new key, and returns its secret token. The token cannot be read again."""
    prefix = f"pu_{kind}_"
    token = new_token(prefix)
    start = token[: len(prefix) + 4]
    key = ApiKey.objects.create(
        kind=kind, name=name, start=start, token_hash=hashed(token), **fields
    )
    record_activity(key.made_by, f"Made the {key}.", key.customer)
    return token


@transaction.atomic
def revoke_keys(keys: Iterable[ApiKey], by: User | None) -> list[ApiKey]:
    """Revokes the keys for good, and returns them."""
    revoked = list(keys)
    for key in revoked:
        key.revoked_at = timezone.now()
        key.save(update_fields=["revoked_at"])
        record_activity(by, f"Revoked the {key}.", key.customer)
    return revoked


@transaction.atomic
def restrict_key(key: ApiKey, by: User) -> None:
    """Turns an app's ingest key into a public key. Its token stays, so its clients go on working.

    A key for any app cannot be tied to one, which would then be billed for the others' events.
    """
    if not key.may_become_public:
        raise Refusal("public_key_needs_app")
    key.kind = ApiKey.Kind.PUBLIC
    key.save(update_fields=["kind"])
    record_activity(by, f"Restricted the {key} to adding events.", key.customer)


def find_key(token: str) -> ApiKey | None:
    """The key with this token, unless it has been revoked or its maker has lost their role."""
    try:
        key = ApiKey.objects.select_related("app").get(token_hash=hashed(token))
    except ApiKey.DoesNotExist:
        return None
    return key if key.is_valid else None


def consume_rate_limit(key: ApiKey, per_minute: int) -> bool:
    """Counts one request against a key's limit. Returns False if this minute's are used up.

    The count is in the database, so it holds across processes. To avoid a write on every request,
    a process reserves a thousandth of the limit at once: 12 requests of 12,000.
    """
    minute = timezone.now().replace(second=0, microsecond=0)
    reserved = _reserved_requests(key.token_hash, minute)
    if reserved.acquire(blocking=False):
        return True

    to_reserve = max(per_minute // 1000, 1)
    same_minute = Q(used_in_minute=minute)
    used_up = same_minute & Q(uses_that_minute__gte=per_minute)
    uses = Case(When(same_minute, then=F("uses_that_minute") + to_reserve), default=to_reserve)
    key_with_room = ApiKey.objects.filter(pk=key.pk).exclude(used_up)
    if not key_with_room.update(uses_that_minute=uses, used_in_minute=minute):
        return False
    if to_reserve > 1:
        reserved.release(to_reserve - 1)
    return True


@lru_cache(1024)
def _reserved_requests(token_hash: str, minute: datetime) -> Semaphore:
    """A thread-safe count of the requests that this process has reserved but not yet used."""
    return Semaphore(0)
