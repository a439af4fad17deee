from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from api.views import contracts, intake, organizations, segment, usage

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
    path("v1/projects/<str:write_key>/settings", segment.SegmentSettings.as_view()),
    *(path(f"v1/{name}", segment.SegmentBatch.as_view()) for name in ("batch", "b", "import")),
]
# Segment's HTTP API spells each type out, and its browser client sends the first letter.
for event_type in ("track", "page", "screen", "identify", "group", "alias"):
    view = segment.SegmentEvent.as_view(event_type=event_type)
    urlpatterns += [path(f"v1/{event_type}", view), path(f"v1/{event_type[0]}", view)]
