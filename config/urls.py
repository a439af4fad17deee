from django.urls import include, path

from common import views

urlpatterns = [
    path("", include("accounts.urls")),
    path("orgs/<str:slug>/", include("usage.urls")),
    path("", include("sales.urls")),
    path("", include("api.urls")),
    path("logo", views.logo, name="logo"),
]

handler404 = "api.errors.not_found"
