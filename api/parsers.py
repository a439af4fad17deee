import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any, NoReturn

import msgspec
from rest_framework.exceptions import APIException, ParseError
from rest_framework.parsers import BaseParser

LARGEST_BODY = 5 * 2**20


class TooLarge(APIException):
    status_code, default_code = 413, "too_large"


class BodyParser(BaseParser):
    """Gives the body's bytes: no more than the limit, whatever it claims or unpacks to."""

    media_type = "application/json"

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        body = stream.read(LARGEST_BODY + 1)
        if body.startswith(b"\x1f\x8b") and len(body) <= LARGEST_BODY:
            try:
                body = zlib.decompressobj(wbits=31).decompress(body, LARGEST_BODY + 1)
            except zlib.error as error:
                raise ParseError(f"The body is damaged gzip: {error}") from None
        if len(body) > LARGEST_BODY:
            raise TooLarge(f"The body is over {LARGEST_BODY // 2**20} MB. Send smaller batches.")
        return body


class CloudEventParser(BodyParser):
    media_type = "application/cloudevents+json"


class CloudEventBatchParser(BodyParser):
    media_type = "application/cloudevents-batch+json"


class BoundedJSONParser(BodyParser):
    def parse(self, *arguments: Any, **more: Any) -> Any:
        return from_json(super().parse(*arguments, **more))


class PlainTextParser(BoundedJSONParser):
    media_type = "text/plain"


def from_json(body: bytes) -> Any:
    """Decimals keep their own spelling, so that no float rounds a price or an id."""
    try:
        with suppress(ValueError):
            return msgspec.json.Decoder(float_hook=str).decode(body)
        # This one is slower, but reads more encodings, and says better what is wrong.
        return json.loads(body, parse_float=str, parse_constant=_refuse)
    except RecursionError:
        raise ParseError("The JSON is nested too deeply. Flatten it.") from None
    except ValueError as error:
        raise ParseError(f"The body is not JSON: {error}") from None


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a number")
