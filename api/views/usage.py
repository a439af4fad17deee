"""Reading the same figures that the pages show. Views' docstrings appear in the API reference."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer
from rest_framework.views import APIView

from accounts.access import get_organization_or_404
from api import serializers
from api.access import acting_user, get_usage, require_access
from api.permissions import CanRead, HasVendorIngestKey
from billing.models import Invoice
from common.dates import utc_today
from common.downloads.csv_export import CsvRows
from common.errors import Refusal
from usage.reporting.csv_tables import usage_by_app_table, usage_by_day_table, usage_table
from usage.reporting.forecast import live_forecast
from usage.reporting.freshness import Freshness
from usage.reporting.organization_usage import OrganizationUsage
from usage.reporting.rows import ReportRow

USAGE_FILTERS = {"contract", "meter"}
PAGE_PARAMETERS = {"page", "page_size"}


@extend_schema(
    tags=["usage out"],
    parameters=[
        OpenApiParameter("contract", description="A contract ID"),
        OpenApiParameter("meter"),
    ],
)
class UsageList(ListAPIView[Any]):
    """A row per meter and period begun."""

    serializer_class: type[BaseSerializer[Any]] = serializers.UsageSerializer

    def table(self, rows: list[ReportRow]) -> CsvRows:
        """The table of the matching CSV download. Its columns become the fields of each result."""
        return usage_table(rows)

    def get_queryset(self) -> Any:
        usage = get_usage(self.request, self.kwargs["slug"])
        query = self.request.query_params
        if unknown := query.keys() - USAGE_FILTERS - PAGE_PARAMETERS:
            raise Refusal("usage_filter_unknown", name=min(unknown))
        contracts = usage.reportable_contracts(as_staff=acting_user(self.request).is_staff)
        if "contract" in query:
            contracts = [each for each in contracts if each.reference == query["contract"]]
        rows = usage.rows(contracts, query.get("meter"))
        if not rows and query.keys() & USAGE_FILTERS:
            raise NotFound("No contract has this ID or meter.")
        header, *table_rows = self.table(usage.without_future(rows))
        return [dict(zip(header, cells, strict=True)) for cells in table_rows]


class UsageByAppList(UsageList):
    """A row per meter, period and app."""

    serializer_class = serializers.AppUsageSerializer

    def table(self, rows: list[ReportRow]) -> CsvRows:
        return usage_by_app_table(rows)


class UsageByDayList(UsageList):
    """A row per meter and day. A unit is on the day it first counts, so days add up."""

    serializer_class = serializers.DayUsageSerializer

    def table(self, rows: list[ReportRow]) -> CsvRows:
        return usage_by_day_table(rows, utc_today())


@extend_schema(tags=["usage out"])
class InvoiceList(ListAPIView[Invoice]):
    """Invoices and adjustments."""

    serializer_class = serializers.InvoiceSerializer

    def get_queryset(self) -> QuerySet[Invoice]:
        slug = self.kwargs["slug"]
        access = require_access(self.request, slug, lambda access: access.may_see_invoices)
        return access.organization.invoices.prefetch_related("lines")


@extend_schema(tags=["usage out"])
class ForecastList(ListAPIView[Any]):
    """Where the running month or contract year is expected to end, with an 80% range."""

    serializer_class = serializers.ForecastSerializer

    def get_queryset(self) -> Any:
        usage = get_usage(self.request, self.kwargs["slug"])
        return [_forecast_values(bucket, usage.today) for bucket in usage.running_buckets()]


def _forecast_values(bucket: Sequence[ReportRow], today: date) -> dict[str, object]:
    row = bucket[0]
    forecast = live_forecast(bucket, today)
    return {
        "contract_id": row.reference,
        "meter": row.meter.code,
        "bucket_end": row.bucket.end,
        "limit": bucket[-1].limit,
        "expected": forecast.end.expected if forecast else None,
        "low": forecast.end.low if forecast else None,
        "high": forecast.end.high if forecast else None,
        "passes_on": forecast.passes_on if forecast else None,
    }


class Entitlements(APIView):
    permission_classes = (CanRead | HasVendorIngestKey,)

    @extend_schema(tags=["usage out"], responses=serializers.EntitlementsSerializer)
    def get(self, request: Request, slug: str) -> Response:
        """A customer's features and what is left of each limit. The vendor's key may ask too."""
        if request.user.is_authenticated:
            usage = get_usage(request, slug)
        else:  # It is the vendor's ingest key, which may ask about any organization.
            usage = OrganizationUsage(get_organization_or_404(slug), utc_today())
        entitlements: dict[str, object] = {
            "contract_id": None,
            "plan": None,
            "features": {},
            "allowances": [],
            "updated_at": Freshness.fetch(usage.organization, timezone.now()).updated_at,
        }
        contract = usage.current_contract
        if contract and not usage.organization.deleted_on:
            today = usage.today
            rows = [row.on(today) for row in usage.rows([contract]) if today in row.period]
            in_force = contract.terms.on(today)
            entitlements["contract_id"] = contract.reference
            entitlements["plan"] = in_force.plan.code
            entitlements["features"] = dict(in_force.plan_copy.features)
            entitlements["allowances"] = [_remaining_values(row) for row in rows]
        return Response(serializers.EntitlementsSerializer(entitlements).data)


def _remaining_values(row: ReportRow) -> dict[str, object]:
    return {
        "meter": row.meter.code,
        "bucket_start": row.bucket.start,
        "bucket_end": row.bucket.end,
        "limit": row.limit,
        "used": row.cumulative,
        "remaining": row.remaining,
        "overage": row.overage,
    }
