from django.http import HttpRequest
from django.utils.functional import SimpleLazyObject

from common.vendor import load_vendor


def vendor(request: HttpRequest) -> dict[str, object]:
    """Lets all the tags on one page share one query for the vendor's settings."""
    return {"vendor": SimpleLazyObject(load_vendor)}
