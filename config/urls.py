from django.urls import include, path

from common.views import logo
from operations.views.monitoring import healthz, metrics

urlpatterns = [
    path("", include("accounts.urls")),
    path("accounts/", include("accounts.sign_in_urls")),
    path("orgs/<str:slug>/", include("portal.urls")),
    path("orgs/<str:slug>/", include("alerts.urls")),
    path("", include("billing.urls")),
    path("sales/", include("sales.urls")),
    path("operations/", include("operations.urls")),
    path("", include("owner.urls")),
    path("", include("api.urls")),
    path("logo", logo, name="logo"),
    path("healthz", healthz, name="healthz"),
    path("metrics", metrics, name="metrics"),
]

handler404 = "api.errors.not_found"
handler500 = "api.errors.server_error"
