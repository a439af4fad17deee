"""Signing in while the mail server or the single sign-on provider is down."""

from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
import requests
from aiosmtpd.controller import Controller
from django.test import Client
from oidc_provider_mock import run_server_in_thread

from tests.messages import says
from tests.processes import free_port

RESET, CODE = "/accounts/password/reset/", "/accounts/reauthenticate/code/"
START = "/accounts/oidc/sso/login/"
pytestmark = pytest.mark.filterwarnings("ignore:::(authlib|oidc_provider_mock|joserfc).*")


@pytest.fixture
def failing_mail(request, settings, tmp_path):
    """There is "none", it is "down", or it refuses the SMTP command that the parameter names."""

    async def refuse(*args):
        return "550 No"

    backend = "filebased" if request.param == "none" else "smtp"
    settings.EMAIL_BACKEND = f"django.core.mail.backends.{backend}.EmailBackend"
    settings.EMAIL_FILE_PATH = tmp_path
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    with ExitStack() as stack:
        if request.param.isupper():
            handler = type("Handler", (), {f"handle_{request.param}": staticmethod(refuse)})
            server = Controller(handler(), hostname=settings.EMAIL_HOST, port=settings.EMAIL_PORT)
            server.start()
            stack.callback(server.stop)
        yield


def refusals(response):
    if response.status_code == 302:
        return []
    return [error.code for error in response.context["form"].non_field_errors().as_data()]


@pytest.mark.parametrize(
    ("failing_mail", "codes"),
    [
        ("none", ["no_mail_server"]),
        ("down", ["mail_not_taken"]),
        ("MAIL", ["mail_not_taken"]),
        ("RCPT", []),
        ("DATA", []),
    ],
    indirect=["failing_mail"],
)
def test_a_failed_reset_looks_the_same_for_a_stranger(failing_mail, codes, people):
    for email in ("manager@example.com", "stranger@example.com"):
        assert refusals(Client().post(RESET, {"email": email})) == codes


@pytest.mark.parametrize(
    ("failing_mail", "code"),
    [("none", "no_mail_server"), ("RCPT", "mail_not_taken")],
    indirect=["failing_mail"],
)
def test_a_sign_in_code_that_was_not_sent_is_refused(failing_mail, code, as_):
    page = as_("manager").post(CODE, {"recipient": "manager@example.com"})
    assert refusals(page) == [code]
    assert says(page, code)


def test_sign_in_mail_names_the_vendor(as_, smtp_inbox, settings):
    settings.VENDOR_NAME = "O'Neil"
    Client().post(RESET, {"email": "manager@example.com"})
    as_("manager").post(CODE, {"recipient": "manager@example.com"})
    assert len(smtp_inbox) == 2
    for mail in smtp_inbox:
        assert "O'Neil Plan & Usage" in mail["Subject"]
        assert "O'Neil Plan & Usage" in mail.get_content()
        assert "testserver" not in mail.get_content()


def test_a_provider_that_goes_down_gives_a_page(client, people, settings, monkeypatch, caplog):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    with run_server_in_thread() as provider:
        issuer = {"server_url": f"http://localhost:{provider.server_port}"}
        app = {"provider_id": "sso", "client_id": "id", "secret": "s", "settings": issuer}
        settings.SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": [app]}}
        consent = client.post(START).url
        signed_on = requests.post(consent, {"sub": "a"}, allow_redirects=False, timeout=30)
    provider.server_close()

    callback = urlsplit(signed_on.headers["Location"])
    for page in (client.get(f"{callback.path}?{callback.query}"), client.post(START)):
        assert page.status_code == 401
        assert isinstance(page.context["auth_error"]["exception"], requests.ConnectionError)
    assert caplog.text.count("Single sign-on failed") == 2
