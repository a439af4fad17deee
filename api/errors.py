"""Turning every error into JSON with a `code` and a `message`."""

import logging
import sys
from collections.abc import Iterator
from itertools import islice
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.views import defaults
from rest_framework import exceptions
from rest_framework.permissions import SAFE_METHODS
from rest_framework.response import Response
from rest_framework.views import exception_handler

from api.parsers import TOO_DEEP
from common.databases.outages import RETRY_AFTER_SECONDS, is_unavailable
from common.errors import Refusal
from common.formats import join_with_or
from common.models import VendorSettings
from common.vendor import load_vendor
from sales.changes import EditedMeanwhile

logger = logging.getLogger(__name__)

API_PATHS = ("/api/", "/v1/")
MAX_SENTENCES = 50
RETRY_AFTER = {"Retry-After": str(RETRY_AFTER_SECONDS)}
UNAVAILABLE = {
    "code": "unavailable",
    "message": "The database cannot be used just now. Send the request again later.",
}


class Conflict(exceptions.APIException):
    status_code = 409
    default_code = "conflict"


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    """The `code` is that of the REST framework's exception, like "invalid" for any refusal."""
    if is_unavailable(error):
        logger.error("The database cannot be used: %s", error)
        return Response(UNAVAILABLE, status=503, headers=RETRY_AFTER)
    if isinstance(error, EditedMeanwhile):
        error = Conflict(error.message.for_api())
    elif isinstance(error, Refusal):
        error = exceptions.ValidationError(error.message.for_api())
    elif isinstance(error, exceptions.UnsupportedMediaType):
        media_types = join_with_or(parser.media_type for parser in context["view"].parser_classes)
        error = exceptions.UnsupportedMediaType("", f"Send the Content-Type {media_types}.")
    elif isinstance(error, RecursionError) and context["request"].method not in SAFE_METHODS:
        error = exceptions.ParseError(TOO_DEEP)  # It was only just shallow enough to decode.
    elif isinstance(error, Http404):
        # Django's own message would show an outsider which organizations exist.
        error = exceptions.NotFound()
    response = exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.APIException):
        sentences = islice(_sentences(error.detail), MAX_SENTENCES)
        response.data = {"code": error.default_code, "message": " ".join(sentences)}
    return response


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    """The whole site's 404 view. It answers in JSON for the API's paths."""
    if not request.path_info.startswith(API_PATHS):
        return defaults.page_not_found(request, exception)
    message = "There is no such path. Paths end without a slash, and /api/v1/ lists them."
    return JsonResponse({"code": "not_found", "message": message}, status=404)


def server_error(request: HttpRequest) -> HttpResponse:
    """The whole site's 500 view. It answers 503 if only the database is at fault."""
    is_api = request.path_info.startswith(API_PATHS)
    if is_unavailable(sys.exception()):
        if is_api:
            return JsonResponse(UNAVAILABLE, status=503, headers=RETRY_AFTER)
        return HttpResponse(_error_page(request, "503.html"), status=503, headers=RETRY_AFTER)
    if is_api:
        message = "The fault is on our side, and it has been logged. Send the request again later."
        return JsonResponse({"code": "server_error", "message": message}, status=500)
    return HttpResponse(_error_page(request, "500.html"), status=500)


def _error_page(request: HttpRequest, template: str) -> str:
    """The menu needs the database, and may be what failed. The plain page needs nothing."""
    try:
        return render_to_string(template, request=request)
    except Exception:
        return render_to_string(template, {"vendor": load_vendor(VendorSettings())})


def _sentences(detail: Any, path: str = "") -> Iterator[str]:
    """Flattens a serializer's nested errors, to sentences like "limits[0].limit: Too large."."""
    if isinstance(detail, dict):
        for key, inner in detail.items():
            yield from _sentences(inner, _extend_path(path, key))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            is_message = isinstance(inner, str)
            yield from _sentences(inner, path if is_message else _extend_path(path, index))
    else:
        yield f"{path}: {detail}" if path else str(detail)


def _extend_path(path: str, key: str | int) -> str:
    if key == "non_field_errors":
        return path
    if isinstance(key, int):
        return f"{path}[{key}]"
    return f"{path}.{key}" if path else key
