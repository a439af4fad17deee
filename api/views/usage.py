"""Usage out: the same figures as the pages and their downloads."""

from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound, PermissionDenied
from rest_framework.generics import ListAPIView, ListCreateAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer
from rest_framework.views import APIView

from accounts.access import find_organization, organizations_of
from accounts.directory import Organizations
from accounts.models import Organization
from api import serializers as shapes
from api.access import access_to, account_of, caller
from api.auth import IsKnown, IsVendorsProduct, key_of
from common.csv_export import Rows
from common.dates import utc_today
from common.errors import Refusal
from common.formats import quoted
from contracts.models import Status
from usage.models import Invoice
from usage.reporting.csv_tables import days_table, usage_table
from usage.reporting.forecast import live_forecast
from usage.reporting.freshness import Freshness
from usage.reporting.organization_usage import Account
from usage.reporting.report import Row


@extend_schema(tags=["organizations"])
class OrganizationList(ListCreateAPIView[Organization]):
    """Organizations. Staff list them all, others their own, and Sales can create one."""

    serializer_class = shapes.OrganizationSerializer

    def get_queryset(self) -> QuerySet[Organization]:
        user, key = caller(self.request), key_of(self.request)
        if key and key.organization:
            return Organization.objects.filter(pk=key.organization.pk)
        return Organization.objects.all() if user.is_staff else organizations_of(user)

    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        if not caller(request).is_sales:
            raise PermissionDenied("Only Sales can create an organization.")
        return super().create(request, *args, **kwargs)

    def perform_create(self, serializer: BaseSerializer[Organization]) -> None:
        serializer.instance = Organizations().create(serializer.validated_data["name"])


@extend_schema(
    tags=["usage out"],
    parameters=[
        OpenApiParameter("contract", description="A contract ID"),
        OpenApiParameter("meter"),
    ],
)
class Usage(ListAPIView[Any]):
    """A row per allowance and period begun."""

    serializer_class: type[BaseSerializer[Any]] = shapes.UsageSerializer

    def table(self, rows: list[Row]) -> Rows:
        return usage_table(rows, by_app=False)

    def get_queryset(self) -> Any:
        account, as_staff = account_of(self.request, self.kwargs["slug"])
        wanted = self.request.query_params
        contracts = [
            contract
            for contract in account.visible(as_staff=as_staff)
            if not contract.draft and wanted.get("contract") in (None, contract.reference)
        ]
        found = account.rows(contracts, wanted.get("meter"))
        if unknown := wanted.keys() - {"contract", "meter", "page", "page_size"}:
            raise Refusal(f"{quoted(min(unknown))} is no filter. Use contract or meter.")
        if not found and wanted.keys() & {"contract", "meter"}:
            raise NotFound("No contract has this ID or meter.")
        header, *rows = self.table(account.begun(found))
        return [dict(zip(header, row, strict=True)) for row in rows]


class UsageByApp(Usage):
    """A row per allowance, period and app."""

    serializer_class = shapes.AppUsageSerializer

    def table(self, rows: list[Row]) -> Rows:
        return usage_table(rows, by_app=True)


class UsageByDay(Usage):
    """A row per allowance and day. A unit is on the day it first counts, so days add up."""

    serializer_class = shapes.DayUsageSerializer

    def table(self, rows: list[Row]) -> Rows:
        return days_table(rows, utc_today())


@extend_schema(tags=["usage out"])
class Invoices(ListAPIView[Invoice]):
    """Invoices and adjustments."""

    serializer_class = shapes.InvoiceSerializer

    def get_queryset(self) -> QuerySet[Invoice]:
        access = access_to(
            self.request, self.kwargs["slug"], lambda access: access.may_see_invoices
        )
        return access.organization.invoices.all()


@extend_schema(tags=["usage out"])
class Forecasts(ListAPIView[Any]):
    """Where each running bucket is expected to end, with an 80% range."""

    serializer_class = shapes.ForecastSerializer

    def get_queryset(self) -> Any:
        account, _ = account_of(self.request, self.kwargs["slug"])
        return [
            {
                "contract_id": contract.reference,
                "meter": bucket[0].meter.code,
                "bucket_end": bucket[0].bucket.end,
                "limit": bucket[0].limit,
                "passes_on": made and made.passes_on,
                **(vars(made.end) if made else {}),
            }
            for contract in account.having(Status.CURRENT)
            for bucket in account.running_buckets(contract, account.today)
            for made in [live_forecast(bucket, account.today)]
        ]


class Entitlements(APIView):
    permission_classes = (IsKnown | IsVendorsProduct,)

    @extend_schema(tags=["usage out"], responses=shapes.EntitlementsSerializer)
    def get(self, request: Request, slug: str) -> Response:
        """A customer's features and remaining allowances. The vendor's ingest key may ask too."""
        if request.user.is_authenticated:
            account, _ = account_of(request, slug)
        else:
            account = Account(find_organization(slug), utc_today())
        current = [] if account.organization.deleted_on else account.having(Status.CURRENT)
        entitlements = {
            "contract_id": current[0].reference if current else None,
            "plan": current[0].plan.code if current else None,
            "features": dict(current[0].features) if current else {},
            "allowances": [
                {
                    "meter": row.meter.code,
                    "bucket_start": row.bucket.start,
                    "bucket_end": row.bucket.end,
                    "limit": row.limit,
                    "used": row.cumulative,
                    "remaining": max(row.limit - row.cumulative, 0),
                    "overage": row.overage,
                }
                for row in account.rows(current)
                if account.today in row.period
            ],
            "updated_at": Freshness.of(account.organization, timezone.now()).updated_at,
        }
        return Response(shapes.EntitlementsSerializer(entitlements).data)
