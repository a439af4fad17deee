from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from api.views import contracts, intake, organizations, usage

app_name = "api"

organization_patterns = [
    path("contracts", contracts.ContractList.as_view()),
    path("contracts/<path:contract_id>", contracts.ContractDetail.as_view()),
    path("usage", usage.UsageList.as_view()),
    path("usage/apps", usage.UsageByAppList.as_view()),
    path("usage/days", usage.UsageByDayList.as_view()),
    path("forecasts", usage.ForecastList.as_view()),
    path("invoices", usage.InvoiceList.as_view()),
    path("entitlements", usage.Entitlements.as_view()),
]

urlpatterns = [
    path("api/v1/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
    path("api/v1/schema", SpectacularAPIView.as_view(), name="schema"),
    path("api/v1/events", intake.Events.as_view()),
    path("api/v1/totals", intake.Totals.as_view()),
    path("api/v1/organizations", organizations.OrganizationList.as_view()),
    path("api/v1/organizations/<str:slug>/", include(organization_patterns)),
    path("v1/batch", intake.SegmentBatch.as_view()),
    path("v1/b", intake.SegmentBatch.as_view()),
]
