"""Taking usage in. A view answers with success only once the usage is committed to the database.

Views' docstrings appear in the API reference.
"""

from contextlib import suppress
from typing import Any, cast

from django.core.handlers.wsgi import LimitedStream
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework.exceptions import APIException
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.status import HTTP_400_BAD_REQUEST, is_client_error
from rest_framework.views import APIView

from accounts.directory import OrganizationDirectory
from accounts.models import ApiKey
from api import events, parsers, serializers
from api.authentication import KeyAuthentication, key_of
from api.cloud_event_requests import AnyJSONNegotiation, binary_mode_attributes, decode_events
from api.exposed_keys import is_from_browser_or_phone, note_exposed_key
from api.flat_events import flat_lines
from api.inbox_lines import InboxLines
from api.permissions import CanSendEvents, CanSendTotals
from api.refused_requests import record_refused_request
from common.errors import Refusal
from common.messages import Message
from usage.intake.bad_rows import BadRows
from usage.intake.receipts import complete_receipt
from usage.intake.totals import import_totals
from usage.tasks import dispatch_counts

# The routes for events take no cookie, so a page on any origin may call them.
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


class IntakeView(APIView):
    authentication_classes: tuple[type[KeyAuthentication]] = (KeyAuthentication,)
    permission_classes: tuple[type[BasePermission]] = (CanSendEvents,)

    def initialize_request(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Request:
        # A chunked body has no Content-Length, so Django would read it as empty.
        if request.META.get("wsgi.input_terminated") and not request.META.get("CONTENT_LENGTH"):
            limit = parsers.MAX_BODY_BYTES + 1
            request.META["CONTENT_LENGTH"] = limit
            request._stream = LimitedStream(request.META["wsgi.input"], limit)  # type: ignore[assignment]
        return super().initialize_request(request, *args, **kwargs)

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if is_from_browser_or_phone(request):
            note_exposed_key(self.key)

    def handle_exception(self, exc: Exception) -> Response:
        response = super().handle_exception(exc)
        if is_client_error(response.status_code) and self.request.method == "POST":
            token = ""
            with suppress(APIException, Refusal):  # Segment's key may be in an unreadable body.
                token = self.authentication_classes[0]().get_token(self.request)
            reason = response.data["message"]
            record_refused_request(token, self.request.path, response.status_code, reason)
        key = key_of(self.request)
        if response.status_code == HTTP_400_BAD_REQUEST and key and key.kind == ApiKey.Kind.PUBLIC:
            # Anyone may hold a public key, and a reason can name things like the key's app.
            response.data["message"] = Message("refused_for_public_key").for_api()
        return response

    def note_first_usage(self) -> None:
        if self.key.first_usage_at is None:
            ApiKey.objects.filter(pk=self.key.pk).update(first_usage_at=timezone.now())

    @property
    def key(self) -> ApiKey:
        return cast("ApiKey", self.request.auth)


class Events(CrossOriginView, IntakeView):
    content_negotiation_class = AnyJSONNegotiation
    parser_classes = (parsers.CloudEventParser, parsers.CloudEventBatchParser, parsers.BytesParser)

    @extend_schema(
        tags=["usage in"],
        request={
            parsers.CloudEventParser.media_type: serializers.CloudEventSerializer,
            parsers.CloudEventBatchParser.media_type: serializers.CloudEventSerializer(many=True),
        },
        responses={204: None, "4XX": serializers.ErrorSerializer},
    )
    def post(self, request: Request) -> Response:
        """One CloudEvent, or an array. A bad event refuses them all; a retry counts once.

        In a web page or a mobile app, use a public key.
        """
        body = cast("bytes", request.data or b"")
        app = self.key.app
        directory = None if app else OrganizationDirectory()
        now = timezone.now()
        lines = InboxLines(self.key, now)
        attributes = binary_mode_attributes(request)
        may_be_flat = not attributes and self.key.kind != ApiKey.Kind.PUBLIC
        if may_be_flat and (from_fast_path := flat_lines(body, app, directory, now)):
            lines.add(*from_fast_path)
        else:
            for number, event in enumerate(decode_events(body, attributes), start=1):
                try:
                    lines.add(events.cloud_event_line(event, app, directory, now))
                except Refusal as refusal:
                    raise _batch_refusal(event, number, refusal) from None
        lines.save()
        self.note_first_usage()
        return Response(status=204)


def _batch_refusal(event: Any, number: int, refusal: Refusal) -> Refusal:
    """The refusal of a whole batch, which names the event at fault."""
    if isinstance(event, dict) and "id" in event:
        return Refusal(
            "event_with_id_refused", number=number, id=str(event["id"]), problem=refusal.message
        )
    return Refusal("event_refused", number=number, problem=refusal.message)


class Totals(IntakeView):
    permission_classes = (CanSendTotals,)

    @extend_schema(
        tags=["usage in"],
        request=serializers.TotalSerializer(many=True),
        responses={204: None, "4XX": serializers.ErrorSerializer},
    )
    def post(self, request: Request) -> Response:
        """Ready-made figures. Each replaces earlier ones of the same app, meter and days.

        It takes an ingest key, which must stay on your servers.
        """
        items = request.data if isinstance(request.data, list) else [request.data]
        list_of_totals = serializers.LimitedListField(
            child=serializers.TotalSerializer(), min_length=1, max_length=events.MAX_BATCH_LENGTH
        )
        totals = list_of_totals.run_validation(items)
        if app := self.key.app:
            for index, total in enumerate(totals):
                if "organization" in total or "app" in total:
                    raise Refusal("total_names_owner", index=index)
                total["organization"] = app.organization.slug
                total["app"] = app.name
        try:
            saved = import_totals(f"Totals sent with {self.key}", totals)
        except BadRows as bad_rows:
            # The rules' API texts are for events. A total is refused in the same words as a file.
            problems = [example.for_command() for example in bad_rows.examples]
            raise Refusal("totals_refused", problems=problems) from None
        self.note_first_usage()
        dispatch_counts()
        complete_receipt(saved)
        return Response(status=204)
