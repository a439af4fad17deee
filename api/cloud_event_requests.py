"""Finding the CloudEvents in a request, by their HTTP binding and their JSON format."""

import re
from base64 import b64decode
from collections.abc import Iterable
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser
from rest_framework.request import Request

from api.events import refuse_large_batch, refuse_long_batch
from api.parsers import BytesParser, decode_json


class AnyJSONNegotiation(DefaultContentNegotiation):
    """In binary mode, the Content-Type is that of `data`: any kind of JSON, or left out."""

    def select_parser(self, request: Request, parsers: Iterable[BaseParser]) -> BaseParser | None:
        media_type = _media_type(request)
        is_json = not media_type or media_type.endswith(("/json", "+json"))
        return BytesParser() if is_json else None


def binary_mode_attributes(request: Request) -> dict[str, str]:
    """In CloudEvents' binary mode, the body is `data`, and the rest is in headers like `ce-id`.

    The Content-Type decides the mode. A structured event may repeat its attributes as headers.
    """
    if _media_type(request).startswith("application/cloudevents"):
        return {}
    return {
        name.lower().removeprefix("ce-"): unquote(_without_quotes(text))
        for name, text in request.headers.items()
        if name.lower().startswith("ce-")
    }


def decode_events(body: bytes, attributes: dict[str, str]) -> list[Any]:
    """The request's events, unchecked. `attributes` are those of binary mode, if any."""
    decoded = decode_json(body) if body else {}
    if attributes:
        decoded = attributes | {"data": decoded}
    events = decoded if isinstance(decoded, list) else [decoded]
    refuse_long_batch(events)
    for event in events:
        if isinstance(event, dict) and "data_base64" in event:
            _unpack_data(event)
    refuse_large_batch(events)
    return events


def _unpack_data(event: dict[str, Any]) -> None:
    """Turns `data_base64` into `data`. If it holds no JSON, it stays, and the event is refused."""
    if event.get("data") is None:
        with suppress(TypeError, ValueError, ParseError):
            event["data"] = decode_json(b64decode(event["data_base64"]))
            del event["data_base64"]


def _media_type(request: Request) -> str:
    return request.content_type.partition(";")[0].strip().lower()


def _without_quotes(header: str) -> str:
    """A header's value may be a quoted string, in which a backslash escapes the next character."""
    if len(header) > 1 and header[0] == header[-1] == '"':
        return re.sub(r"\\(.)", r"\1", header[1:-1])
    return header
