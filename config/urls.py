from django.urls import include, path

from common import views
from operations import probes

urlpatterns = [
    path("", include("accounts.urls")),
    path("orgs/<str:slug>/", include("usage.urls")),
    path("sales/", include("sales.urls")),
    path("operations/", include("operations.urls")),
    path("", include("api.urls")),
    path("logo", views.logo, name="logo"),
    path("healthz", probes.healthz),
    path("metrics", probes.metrics),
]

handler404 = "api.errors.not_found"
