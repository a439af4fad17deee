"""The sign-in pages, which django-allauth provides. It looks them up without a namespace."""

from allauth.account.urls import urlpatterns as allauth_patterns
from allauth.socialaccount import views as sso_views
from allauth.socialaccount.providers.openid_connect import views as oidc_views
from django.contrib.auth.decorators import login_not_required
from django.urls import include, path

from accounts.views.sign_in import PasswordResetView, RequestCodeView, with_outage_page

# Nobody signs up or changes their own address, so the rest of allauth's pages are left out.
SIGN_IN_PAGES = {
    "account_login",
    "account_logout",
    "account_inactive",
    "account_reauthenticate",
    "account_confirm_reauthentication_code",
    "account_change_password",
    "account_set_password",
    "account_reset_password_done",
    "account_reset_password_from_key",
    "account_reset_password_from_key_done",
}

urlpatterns = [
    *(url for url in allauth_patterns if url.name in SIGN_IN_PAGES),
    path("password/reset/", PasswordResetView.as_view(), name="account_reset_password"),
    path(
        "reauthenticate/code/",
        RequestCodeView.as_view(),
        name="account_request_reauthentication_code",
    ),
    path("2fa/", include("allauth.mfa.urls")),
    path(
        "oidc/<provider_id>/login/", with_outage_page(oidc_views.login), name="openid_connect_login"
    ),
    path(
        "oidc/<provider_id>/login/callback/",
        with_outage_page(oidc_views.callback),
        name="openid_connect_callback",
    ),
    path(
        "oidc/cancelled/",
        login_not_required(sso_views.login_error),
        name="socialaccount_login_cancelled",
    ),
]
