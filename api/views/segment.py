"""Segment's tracking protocol. Views' docstrings appear in the API reference."""

import json
from typing import Any

from django.db import transaction
from django.http import HttpResponse, HttpResponseBase
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import NotFound, PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from accounts.keys import find_key
from api import events, parsers, serializers
from api.authentication import WriteKeyAuthentication
from api.inbox_lines import InboxLines
from api.segment_events import SegmentBatchReader
from api.views.intake import IntakeView
from common.errors import Refusal
from usage.models import RejectedEvent

MAX_REJECTED_EVENT_LENGTH = 2000
REPLIES = {200: serializers.SegmentReplySerializer, "4XX": serializers.ErrorSerializer}
# These routes take no cookie, so a page on any origin may call them.
CORS_HEADERS = {
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Allow-Methods": "GET, POST",
    "Access-Control-Allow-Headers": "*, Authorization",
    "Access-Control-Expose-Headers": "Retry-After",
    "Access-Control-Max-Age": "86400",
}


class CrossOriginView(APIView):
    def dispatch(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponseBase:
        # A browser sends its preflight request without the key.
        is_preflight = request.method == "OPTIONS"
        response = (
            HttpResponse(status=204) if is_preflight else super().dispatch(request, *args, **kwargs)
        )
        for name, value in CORS_HEADERS.items():
            response[name] = value
        return response


class SegmentSettings(CrossOriginView):
    authentication_classes = ()
    permission_classes = ()
    throttle_classes = ()

    @extend_schema(exclude=True)
    def get(self, request: Request, write_key: str) -> Response:
        """Browser and mobile clients fetch this first, and learn from it where to send events."""
        key = find_key(write_key)
        if key is None or key.app is None:
            raise NotFound("This is not the ingest key of an app.")
        destination = {
            "apiKey": write_key,
            "apiHost": f"{request.get_host()}/v1",
            "protocol": request.scheme,
        }
        return Response(
            {
                "integrations": {"Segment.io": destination},
                "plan": {"track": {}, "identify": {}, "group": {}},
                "edgeFunction": {},
                "middlewareSettings": {},
                # Otherwise the browser client reports on itself to Segment's own servers.
                "metrics": {"sampleRate": 0},
            }
        )


class SegmentView(CrossOriginView, IntakeView):
    authentication_classes = (WriteKeyAuthentication,)
    parser_classes = (
        parsers.LimitedJSONParser,
        parsers.PlainTextJSONParser,
        parsers.FormLabelledJSONParser,
    )

    def store(self, batch: list[Any], context: Any, sent_at: Any) -> Response:
        app = self.key.app
        if app is None:
            raise PermissionDenied("Segment's events name no organization. Use an app's own key.")
        events.refuse_long_batch(batch)

        now = timezone.now()
        context_size = len(json.dumps(context))
        lines = InboxLines()
        rejected = []
        reader = SegmentBatchReader(context, sent_at, now)
        for event, line in zip(batch, reader.lines(batch), strict=True):
            if isinstance(line, Refusal):
                lines.count_towards_limit(context_size)  # It was flattened for this event too.
                reason = line.message.for_api()
                rejected.append(
                    RejectedEvent(app=app, at=now, reason=reason, event=_excerpt(event))
                )
            else:
                lines.add(line)
        with transaction.atomic():
            lines.save(app)
            if lines.lines:
                self.note_first_usage()
            RejectedEvent.objects.bulk_create(rejected, batch_size=1000)
        return Response({"success": True, "accepted": len(lines.lines), "rejected": len(rejected)})


class SegmentBatch(SegmentView):
    @extend_schema(
        tags=["usage in"],
        request={"application/json": serializers.SegmentBatchSerializer},
        responses=REPLIES,
    )
    def post(self, request: Request) -> Response:
        """Segment's batch protocol. Good events are kept, and bad ones listed for Operations."""
        body = request.data
        if not isinstance(body, dict) or not isinstance(body.get("batch"), list):
            raise Refusal("batch_missing")
        return self.store(body["batch"], body.get("context"), body.get("sentAt"))


class SegmentEvent(SegmentView):
    event_type = "track"

    @extend_schema(
        tags=["usage in"],
        request={"application/json": serializers.SegmentEventSerializer},
        responses=REPLIES,
    )
    def post(self, request: Request) -> Response:
        """One event in Segment's protocol. A bad one is listed for Operations."""
        if not isinstance(request.data, dict):
            raise Refusal("json_object_expected")
        return self.store([{"type": self.event_type} | request.data], None, None)


def _excerpt(event: Any) -> str:
    """The start of a rejected event's JSON, without the secret key that it may hold."""
    if isinstance(event, dict):
        event = {name: value for name, value in event.items() if name != "writeKey"}
    return json.dumps(event)[:MAX_REJECTED_EVENT_LENGTH]
