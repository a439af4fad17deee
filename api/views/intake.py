"""Usage in. Success is answered only once it is committed."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast
from urllib.parse import unquote

from django.core.files.storage import default_storage
from django.core.handlers.wsgi import LimitedStream
from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import PermissionDenied
from rest_framework.fields import ListField
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from accounts.directory import Organizations
from accounts.models import ApiKey, App
from api import events, parsers
from api import serializers as shapes
from api.auth import Ingests, KeyAuthentication, WriteKeyAuthentication
from api.errors import ErrorSerializer
from api.flat_events import flat_lines
from common.errors import Refusal
from common.formats import quoted
from usage.intake.bad_rows import BadRows
from usage.intake.importing import import_files
from usage.intake.options import Options
from usage.intake.progress import Progress
from usage.intake.receipts import complete_receipt
from usage.models import Import, InboxBatch, RejectedEvent
from usage.tasks import wake_inbox, wake_workers

LARGEST_FLATTENED = 4 * parsers.LARGEST_BODY
REJECTED_TEXT = 2000


class IntakeView(APIView):
    authentication_classes = (KeyAuthentication,)
    permission_classes = (Ingests,)

    def initialize_request(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Request:
        # Django reads a chunked body as empty, though the server has put it together.
        if request.META.get("wsgi.input_terminated") and not request.META.get("CONTENT_LENGTH"):
            request.META["CONTENT_LENGTH"] = most = parsers.LARGEST_BODY + 1
            request._stream = LimitedStream(request.META["wsgi.input"], most)  # type: ignore[assignment]
        return super().initialize_request(request, *args, **kwargs)

    @property
    def key(self) -> ApiKey:
        return cast("ApiKey", self.request.auth)


class Lines:
    """Flattening repeats names and shared context, so what a body grows to is limited too."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.size = 0

    def add(self, *lines: str) -> None:
        self.lines += lines
        self.spend(sum(map(len, lines)))

    def spend(self, size: int) -> None:
        self.size += size
        if self.size > LARGEST_FLATTENED:
            raise parsers.TooLarge(
                f"Flattened, the batch is over {LARGEST_FLATTENED // 2**20} MB. Send smaller ones."
            )

    def commit(self, app: App | None) -> None:
        if self.lines:
            InboxBatch.objects.create(app=app, lines="\n".join(self.lines), size=self.size)
            transaction.on_commit(wake_inbox)


class Events(IntakeView):
    parser_classes = (parsers.CloudEventParser, parsers.CloudEventBatchParser, parsers.BodyParser)

    @extend_schema(
        tags=["usage in"],
        request={
            parsers.CloudEventParser.media_type: shapes.CloudEventSerializer,
            parsers.CloudEventBatchParser.media_type: shapes.CloudEventSerializer(many=True),
        },
        responses={204: None, "4XX": ErrorSerializer},
    )
    def post(self, request: Request) -> Response:
        """One CloudEvent, or an array. A bad event refuses them all; a retry counts once."""
        body, app = cast("bytes", request.data or b""), self.key.app
        directory = None if app else Organizations()
        now, lines = timezone.now(), Lines()
        if flat := flat_lines(body, app, directory, now):
            lines.add(*flat)
        else:
            sent = parsers.from_json(body) if body else {}
            batch = sent if isinstance(sent, list) else [_with_headers(request, sent)]
            events.check_length(batch)
            for number, event in enumerate(batch, start=1):
                with _naming(event, number):
                    lines.add(events.from_cloud_event(event, app, directory, now))
        lines.commit(app)
        return Response(status=204)


@contextmanager
def _naming(event: Any, number: int) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        has_id = isinstance(event, dict) and "id" in event
        named = f" (id {quoted(str(event['id']))})" if has_id else ""
        raise Refusal(f"Event {number}{named}, {refusal} Nothing was stored.") from None


def _with_headers(request: Request, sent: Any) -> Any:
    """In CloudEvents' binary mode, the body is the data and headers hold the rest."""
    attributes = {
        name.lower()[3:]: unquote(text)
        for name, text in request.headers.items()
        if name.lower().startswith("ce-")
    }
    return attributes | {"data": sent} if attributes else sent


class SegmentBatch(IntakeView):
    authentication_classes = (WriteKeyAuthentication,)
    parser_classes = (parsers.BoundedJSONParser, parsers.PlainTextParser)

    @extend_schema(
        tags=["usage in"],
        request={"application/json": shapes.SegmentBatchSerializer},
        responses={200: shapes.SegmentReplySerializer, "4XX": ErrorSerializer},
    )
    def post(self, request: Request) -> Response:
        """Segment's batch protocol. Good events are kept, and bad ones listed for Operations."""
        if not (app := self.key.app):
            raise PermissionDenied("Segment's events name no organization. Use an app's own key.")
        if not (isinstance(request.data, dict) and isinstance(request.data.get("batch"), list)):
            raise Refusal('The body must be an object with a "batch" array.')
        events.check_length(request.data["batch"])
        now, lines, rejected = timezone.now(), Lines(), []
        context = request.data.get("context")
        shared = len(json.dumps(context))
        for item in request.data["batch"]:
            try:
                lines.add(events.from_segment(item, context, now))
            except Refusal as refusal:
                lines.spend(shared)
                shown = (
                    {k: v for k, v in item.items() if k != "writeKey"}
                    if isinstance(item, dict)
                    else item
                )
                text = json.dumps(shown)[:REJECTED_TEXT]
                rejected.append(RejectedEvent(app=app, at=now, reason=str(refusal), event=text))
        with transaction.atomic():
            lines.commit(app)
            RejectedEvent.objects.bulk_create(rejected, batch_size=1000)
        return Response({"success": True, "accepted": len(lines.lines), "rejected": len(rejected)})


class Totals(IntakeView):
    @extend_schema(
        tags=["usage in"],
        request=shapes.TotalSerializer(many=True),
        responses={204: None, "4XX": ErrorSerializer},
    )
    def post(self, request: Request) -> Response:
        """Ready-made figures. Each replaces earlier ones of the same app, meter and days."""
        sent = request.data if isinstance(request.data, list) else [request.data]
        shape = ListField(
            child=shapes.TotalSerializer(), min_length=1, max_length=events.MOST_EVENTS
        )
        totals = shape.run_validation(sent)
        app = self.key.app
        options = Options(org=app.organization.slug, app=app.name) if app else Options()
        for number, total in enumerate(totals):
            if app and total.keys() & {"organization", "app"}:
                raise Refusal(
                    f"[{number}]: This key names the organization and app. Leave them out."
                )
        with TemporaryDirectory() as folder:
            path = Path(folder, "totals")
            blank = dict.fromkeys(shapes.TotalSerializer().fields)
            rows = (json.dumps(blank | total, default=str) for total in totals)
            path.write_text(f"[{','.join(rows)}]")
            batch = Import(name=f"Totals sent with {self.key}", through=Import.Way.HTTP)
            try:
                imported = import_files(batch, [(path, "totals")], options, Progress())
            except BadRows as refusal:
                default_storage.delete(refusal.kept_at)
                raise Refusal(" ".join([*refusal.examples, "Nothing was stored."])) from None
        wake_workers()
        complete_receipt(imported)
        return Response(status=204)
