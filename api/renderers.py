from collections.abc import Mapping
from typing import Any

import msgspec
from rest_framework.renderers import JSONRenderer
from rest_framework.utils.encoders import JSONEncoder


class ExactJSONRenderer(JSONRenderer):
    """Writes a Decimal as a JSON number with all its digits, and never as a float."""

    def render(
        self,
        data: Any,
        accepted_media_type: str | None = None,
        renderer_context: Mapping[str, Any] | None = None,
    ) -> bytes:
        if data is None:
            return b""
        return msgspec.json.Encoder(enc_hook=_as_plain_value, decimal_format="number").encode(data)


def _as_plain_value(value: object) -> object:
    return "".join(value) if isinstance(value, str) else JSONEncoder().default(value)
