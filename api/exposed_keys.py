"""Noticing an ingest key that has been shipped in a web page or a mobile app.

Anyone can copy such a key, so Operations are asked to restrict it to a public key.
"""

import re

from django.utils import timezone
from rest_framework.request import Request

from accounts.models import ApiKey

# Segment's mobile clients, and the HTTP libraries that are built into Android and iOS.
MOBILE_USER_AGENT = re.compile(r"analytics-(android|ios|kotlin|swift)|Dalvik/|CFNetwork/")


def is_from_browser_or_phone(request: Request) -> bool:
    """A request from this site's own pages, like the API reference, does not count."""
    if origin := request.headers.get("Origin"):
        return origin.partition("://")[2] != request.get_host()
    return bool(MOBILE_USER_AGENT.search(request.headers.get("User-Agent", "")))


def note_exposed_key(key: ApiKey) -> None:
    if key.kind == ApiKey.Kind.INGEST and key.used_by_browser_at is None:
        ApiKey.objects.filter(pk=key.pk).update(used_by_browser_at=timezone.now())
