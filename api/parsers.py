"""Reading a request's body. It may be gzipped, and is limited both before and after unpacking."""

import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any, NoReturn

import msgspec
from rest_framework.exceptions import APIException, ParseError
from rest_framework.parsers import BaseParser

MAX_BODY_BYTES = 5 * 2**20
TOO_DEEP = "The JSON is nested too deeply. Flatten it."
GZIP_SIGNATURE = b"\x1f\x8b"
GZIP_FORMAT = 31  # The value of zlib's `wbits` that selects gzip.


class TooLarge(APIException):
    status_code = 413
    default_code = "too_large"


class BytesParser(BaseParser):
    """Gives the body as bytes, for a view that decodes the JSON itself."""

    media_type = "application/json"

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        body = stream.read(MAX_BODY_BYTES + 1)
        if body.startswith(GZIP_SIGNATURE) and len(body) <= MAX_BODY_BYTES:
            try:
                body = zlib.decompressobj(wbits=GZIP_FORMAT).decompress(body, MAX_BODY_BYTES + 1)
            except zlib.error as error:
                raise ParseError(f"The body is damaged gzip: {error}") from None
        if len(body) > MAX_BODY_BYTES:
            raise TooLarge(f"The body is over {MAX_BODY_BYTES // 2**20} MB. Send smaller batches.")
        return body


class CloudEventParser(BytesParser):
    media_type = "application/cloudevents+json"


class CloudEventBatchParser(BytesParser):
    media_type = "application/cloudevents-batch+json"


class LimitedJSONParser(BytesParser):
    def parse(self, *args: Any, **kwargs: Any) -> Any:
        return decode_json(super().parse(*args, **kwargs))


class PlainTextJSONParser(LimitedJSONParser):
    """Some of Segment's clients label their JSON as plain text."""

    media_type = "text/plain"


class FormLabelledJSONParser(LimitedJSONParser):
    """RudderStack's Node client labels its JSON as a form."""

    media_type = "application/x-www-form-urlencoded"


def decode_json(body: bytes) -> Any:
    """A number like 9.90 becomes the text "9.90", so that no float rounds a price or an id."""
    try:
        with suppress(ValueError):
            return msgspec.json.Decoder(float_hook=str).decode(body)
        # Python's own decoder is slower, but reads more encodings and has clearer errors.
        return json.loads(body, parse_float=str, parse_constant=_refuse_constant)
    except RecursionError:
        raise ParseError(TOO_DEEP) from None
    except ValueError as error:
        raise ParseError(f"The body is not JSON: {error}") from None


def _refuse_constant(constant: str) -> NoReturn:
    """Python's decoder would accept NaN and Infinity, which JSON does not have."""
    raise ValueError(f"{constant} is not a number")
