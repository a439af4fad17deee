"""Every error is JSON with a `code` and a `message`."""

from collections.abc import Iterator
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.views.defaults import page_not_found
from rest_framework import exceptions, serializers
from rest_framework.response import Response
from rest_framework.views import exception_handler

from common.errors import Refusal
from common.formats import either
from sales.changes import EditedMeanwhile


class ErrorSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    message = serializers.CharField()


class Conflict(exceptions.APIException):
    status_code, default_code = 409, "conflict"


def as_response(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refusal):
        kind = Conflict if isinstance(error, EditedMeanwhile) else exceptions.ValidationError
        error = kind(str(error))
    elif isinstance(error, exceptions.UnsupportedMediaType):
        taken = either(parser.media_type for parser in context["view"].parser_classes)
        error = exceptions.UnsupportedMediaType("", f"Send the Content-Type {taken}.")
    elif isinstance(error, Http404):
        error = exceptions.NotFound()  # Django's own message tells "missing" from "not yours".
    response = exception_handler(error, context)
    if response is not None and isinstance(error, exceptions.APIException):
        response.data = {
            "code": error.default_code,
            "message": " ".join(_messages(error.detail, "")),
        }
    return response


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not request.path_info.startswith(("/api/", "/v1/")):
        return page_not_found(request, exception)
    message = "There is no such path. Paths end without a slash, and /api/v1/ lists them."
    return JsonResponse({"code": "not_found", "message": message}, status=404)


def _messages(detail: Any, place: str) -> Iterator[str]:
    if isinstance(detail, dict):
        for key, inner in detail.items():
            step = (
                ""
                if key == "non_field_errors"
                else f"[{key}]"
                if isinstance(key, int)
                else f".{key}"
            )
            yield from _messages(inner, place + step)
    elif isinstance(detail, list):
        for n, inner in enumerate(detail):
            yield from _messages(inner, place if isinstance(inner, str) else f"{place}[{n}]")
    else:
        yield f"{place.lstrip('.')}: {detail}" if place else str(detail)
