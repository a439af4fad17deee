from allauth.account.urls import urlpatterns as allauth_patterns
from django.urls import include, path

from accounts import views

# Nobody signs up or changes their own address, so the rest of allauth's pages do not exist.
SIGN_IN_PAGES = {
    "account_login",
    "account_logout",
    "account_inactive",
    "account_change_password",
    "account_set_password",
    "account_reset_password",
    "account_reset_password_done",
    "account_reset_password_from_key",
    "account_reset_password_from_key_done",
}

urlpatterns = [
    path("", views.home, name="home"),
    path("accounts/", include([url for url in allauth_patterns if url.name in SIGN_IN_PAGES])),
    path("orgs/<str:slug>/", views.organization, name="organization"),
]
