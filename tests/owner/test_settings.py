import io

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from billing.models import Invoice
from common.models import VendorSettings
from tests.pages import read
from tests.processes import Site, free_port

PAGE = "/owner/settings/"
FORM = {"name": "Nimbus <b>", "families": ["airbridge"], "contract_id_prefix": "N-"}


@pytest.mark.parametrize("name", ["", " \t\N{NO-BREAK SPACE}"])
def test_the_name_is_required_unless_a_variable_sets_it(name, as_, settings):
    form = as_("owner").post(PAGE, FORM | {"name": name}).context["form"]
    assert form.has_error("name", "required")
    settings.VENDOR_NAME = "Nimbus"
    assert as_("owner").post(PAGE, FORM | {"name": name}).status_code == 302


def image(size=(2000, 400), kind="JPEG", mode="RGB"):
    content = io.BytesIO()
    Image.new(mode, size).save(content, kind)
    return content.getvalue()


def with_logo(content):
    return FORM | {"logo": SimpleUploadedFile("logo.png", content)}


def test_settings_reach_pages_contracts_and_invoices(as_, operator):
    as_("owner").post(PAGE, FORM | {"sales_contact": "deals@example.com", "tax_number": "X1"})
    operator.contracts({"fee": 1, "invoice_from": "2025-06-01"})
    operator.run("run_daily")
    page = as_("manager").get("/orgs/acme/usage/").text
    assert '<a href="mailto:deals@example.com">Nimbus &lt;b&gt; sales</a>' in page
    assert "N-000001" in as_("sales").get("/sales/orgs/acme/contracts/new/").text
    assert Invoice.objects.get().vendor.items() >= {("name", "Nimbus <b>"), ("tax_number", "X1")}


def test_an_environment_variable_wins_and_is_not_stored(as_, settings):
    settings.VENDOR_NAME = "From the environment"
    page = as_("owner").post(PAGE, FORM, follow=True).text
    assert "VENDOR_NAME" in read(page).texts("#id_name_helptext")[0]
    assert "Settings · From the environment" in page
    assert (VendorSettings.load().name, VendorSettings.load().contract_id_prefix) == ("", "N-")


@pytest.mark.subprocess
def test_a_logo_is_drawn_afresh_kept_and_removed(as_):
    client = as_("owner")
    client.post(PAGE, with_logo(image() + b"<script>"))
    client.post(PAGE, FORM)
    served = client.get("/logo")
    assert b"<script>" not in served.content
    assert Image.open(io.BytesIO(served.content), formats=["PNG"]).size == (900, 180)
    assert '<img src="/logo?v=' in client.get(PAGE).text
    client.post(PAGE, FORM | {"remove_logo": "on"})
    assert client.get("/logo").status_code == 404


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"<svg xmlns='http://www.w3.org/2000/svg'/>", "is not a PNG"),
        (image(kind="PNG")[:200], "is not a PNG"),
        (image((6000, 6000), "PNG", "1"), "25 million pixels"),
    ],
)
@pytest.mark.subprocess
def test_a_bad_logo_is_refused_and_nothing_is_saved(content, message, as_):
    assert message in as_("owner").post(PAGE, with_logo(content)).text
    assert VendorSettings.load().name == ""


@pytest.mark.subprocess
@pytest.mark.django_db(transaction=True)
def test_a_backup_has_the_logo(as_, operator, tmp_path):
    as_("owner").post(PAGE, with_logo(image()))
    operator.run("backup", tmp_path / "backup")
    site = Site(tmp_path, DATABASE_URL="", REDIS_URL="")
    site.run("restore", tmp_path / "backup")
    code = "from common.vendor import uploaded_logo; print(uploaded_logo().hex())"
    assert as_("owner").get("/logo").content.hex() in site.run("shell", "-c", code).stdout


def test_a_test_mail_says_what_happened(as_, settings, mailoutbox):
    assert read(as_("owner").post(f"{PAGE}test-mail/", follow=True)).all(".notice.success")
    assert mailoutbox[0].to == ["owner@example.com"]
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", free_port()
    assert "Connection refused" in as_("owner").post(f"{PAGE}test-mail/", follow=True).text


@pytest.mark.parametrize(
    ("terms", "data_point", "skan"),
    [
        ({"plan": "growth", "meter": "attributed_installs"}, True, True),
        ({"plan": "growth"}, True, False),
        ({"plan": "deeplink"}, False, False),
        ({"plan": "custom"}, False, False),
    ],
)
def test_a_customer_sees_only_what_its_plan_can_have(terms, data_point, skan, as_, operator, acme):
    operator.contracts(terms)
    acme.apps.create(name="shop")
    for page in ("usage/", "usage/history/"):
        assert ("Data Point" in as_("admin").get(f"/orgs/acme/{page}").text) is data_point
    assert ("SKAN" in as_("admin").get("/orgs/acme/apps/").text) is skan
