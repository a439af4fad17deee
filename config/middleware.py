from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

Handler = Callable[[HttpRequest], HttpResponse]

MONITORING_PATHS = ("/healthz", "/metrics")
CONTENT_SECURITY_POLICY = (
    "default-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Plotly writes its styles into the page.
    "img-src 'self' data:",
    "object-src 'none'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
)


def behind_proxy(get_response: Handler) -> Handler:
    """Fills in the headers that Django's checks of the host and of HTTPS rely on."""

    def middleware(request: HttpRequest) -> HttpResponse:
        # Behind a proxy that omits this header, Django would redirect to HTTPS for ever.
        if settings.IS_HTTPS:
            request.META.setdefault("HTTP_X_FORWARDED_PROTO", "https")
        # Monitors bypass the proxy: they use plain HTTP, and the machine's own address.
        if request.path_info in MONITORING_PATHS:
            request.META["HTTP_HOST"] = "localhost"
            request.META["HTTP_X_FORWARDED_PROTO"] = "https"
        return get_response(request)

    return middleware


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        directives = list(CONTENT_SECURITY_POLICY)
        # Single sign-on starts with a form that redirects to the provider, which this would block.
        if not settings.SOCIALACCOUNT_PROVIDERS:
            directives.append("form-action 'self'")
        response = get_response(request)
        response["Content-Security-Policy"] = "; ".join(directives)
        return response

    return middleware
