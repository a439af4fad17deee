"""API keys are shown once, and stored hashed."""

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
    keys = ApiKey.objects.select_related("app__organization", "organization", "made_by")
    key = keys.filter(token_hash=hashed(token)).first()
    return key if key and key.works else None


def take_turn(key: ApiKey, per_minute: int) -> bool:
    """Counts a request, unless the key has had its share this minute. It holds across processes."""
    minute = timezone.now().replace(second=0, microsecond=0)
    same = Q(used_in_minute=minute)
    with_room = ApiKey.objects.filter(pk=key.pk).exclude(same & Q(uses_that_minute__gte=per_minute))
    uses = Case(When(same, then=F("uses_that_minute") + 1), default=1)
    return bool(with_room.update(uses_that_minute=uses, used_in_minute=minute))
