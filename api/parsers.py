import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any, NoReturn

import msgspec
from rest_framework.exceptions import ParseError
from rest_framework.parsers import BaseParser

from api.errors import TooLarge

LARGEST_BODY = 5 * 2**20


class BoundedJSONParser(BaseParser):
    """Reads no more than the limit, whatever the request claims or unpacks to."""

    media_type = "application/json"

    def parse(
        self,
        stream: IO[Any],
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        body = stream.read(LARGEST_BODY + 1)
        try:
            if body.startswith(b"\x1f\x8b") and len(body) <= LARGEST_BODY:
                body = zlib.decompressobj(wbits=31).decompress(body, LARGEST_BODY + 1)
            if len(body) > LARGEST_BODY:
                raise TooLarge(
                    f"The body is over {LARGEST_BODY // 2**20} MB. Send smaller batches."
                )
            # Decimals keep their own spelling, so that no float rounds a price or an id.
            with suppress(ValueError):
                return msgspec.json.Decoder(float_hook=str).decode(body)
            # This one is slower, but reads more encodings, and says better what is wrong.
            return json.loads(body, parse_float=str, parse_constant=_refuse)
        except RecursionError:
            raise ParseError("The JSON is nested too deeply. Flatten it.") from None
        except (ValueError, zlib.error) as error:
            raise ParseError(f"The body is not JSON: {error}") from None


class CloudEventParser(BoundedJSONParser):
    media_type = "application/cloudevents+json"


class CloudEventBatchParser(BoundedJSONParser):
    media_type = "application/cloudevents-batch+json"


class PlainTextParser(BoundedJSONParser):
    media_type = "text/plain"


def _refuse(constant: str) -> NoReturn:
    raise ValueError(f"{constant} is not a number")
