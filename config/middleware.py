from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

Handler = Callable[[HttpRequest], HttpResponse]

PROBES = ("/healthz", "/metrics")
POLICY = (
    "default-src 'self'",
    "style-src 'self' 'unsafe-inline'",  # Plotly writes its styles into the page.
    "img-src 'self' data:",
    "object-src 'none'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
)


def behind_proxy(get_response: Handler) -> Handler:
    def handle(request: HttpRequest) -> HttpResponse:
        # Only what the proxy says came over plain HTTP is redirected, so that nothing loops.
        if settings.IS_HTTPS:
            request.META.setdefault("HTTP_X_FORWARDED_PROTO", "https")
        if request.path_info in PROBES:  # They are asked by a machine's own address.
            request.META |= {"HTTP_HOST": "localhost", "HTTP_X_FORWARDED_PROTO": "https"}
        return get_response(request)

    return handle


def content_security_policy(get_response: Handler) -> Handler:
    def handle(request: HttpRequest) -> HttpResponse:
        # Single sign-on starts with a form that is redirected to the provider.
        forms = () if settings.SOCIALACCOUNT_PROVIDERS else ("form-action 'self'",)
        response = get_response(request)
        response["Content-Security-Policy"] = "; ".join((*POLICY, *forms))
        return response

    return handle
