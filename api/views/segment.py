"""Segment's tracking protocol. Views' docstrings appear in the API reference."""

from typing import Any

from django.db import transaction
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import NotFound, PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.keys import find_key
from api import events, parsers, serializers
from api.authentication import WriteKeyAuthentication
from api.exposed_keys import note_exposed_key
from api.inbox_lines import InboxLines
from api.rejected_events import Rejection, record_rejected_events
from api.segment_events import SegmentBatchReader
from api.views.intake import CrossOriginView, IntakeView
from common.errors import Refusal

REPLIES = {200: serializers.SegmentReplySerializer, "4XX": serializers.ErrorSerializer}


class SegmentSettings(CrossOriginView):
    authentication_classes = ()
    permission_classes = ()
    throttle_classes = ()

    @extend_schema(exclude=True)
    def get(self, request: Request, write_key: str) -> Response:
        """Browser and mobile clients fetch this first, and learn from it where to send events."""
        key = find_key(write_key)
        if key is None or key.app is None:
            raise NotFound("This is not the public key of an app.")
        note_exposed_key(key)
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
        events.refuse_large_batch(batch, context)

        now = timezone.now()
        lines = InboxLines(self.key, now)
        rejected = []
        reader = SegmentBatchReader(context, sent_at, now)
        for event, line in zip(batch, reader.lines(batch), strict=True):
            if isinstance(line, Refusal):
                rejected.append(Rejection(event, line.message))
                continue
            try:
                lines.add(line)
            except Refusal as refusal:
                rejected.append(Rejection(event, refusal.message))
        with transaction.atomic():
            lines.save()
            if lines.lines:
                self.note_first_usage()
            if rejected:
                record_rejected_events(app, self.key, rejected, now)
        return Response({"success": True, "accepted": len(lines.lines), "rejected": len(rejected)})


class SegmentBatch(SegmentView):
    @extend_schema(
        tags=["usage in"],
        request={"application/json": serializers.SegmentBatchSerializer},
        responses=REPLIES,
    )
    def post(self, request: Request) -> Response:
        """Segment's batch protocol. Good events are kept, and bad ones listed for Operations.

        In a web page or a mobile app, use a public key as the write key.
        """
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
