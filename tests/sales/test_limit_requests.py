"""A customer asks for a higher limit, and Sales answer."""

import json

import pytest

from common.models import VendorSettings
from common.sending.deliveries import deliver_due
from sales.limit_requests import suggested_limit
from sales.models import LimitRequest
from tests.helpers import parse_csv
from tests.pages import figures, read

PAGE, ASK = "/orgs/acme/usage/", "/orgs/acme/usage/ask/?meter=mau"
BUTTON = "Ask for a higher limit"


@pytest.fixture
def asked(operator, as_):
    operator.contracts()
    operator.totals({"2025-06": 14})
    as_("manager").post(ASK, {"limit": "20", "note": "<b>Soon</b>, please"})
    return LimitRequest.objects.get()


def asking(client):
    return [
        row["organization"]
        for row in parse_csv(client.get("/sales/portfolio.csv?show=asking").text)
    ]


@pytest.mark.parametrize(("used", "is_offered"), [(7, False), (8, True), (14, True)])
def test_it_is_offered_to_customers_who_are_near_or_over(used, is_offered, operator, as_):
    operator.contracts()
    operator.totals({"2025-06": used})
    assert (BUTTON in as_("manager").get(PAGE).text) == is_offered
    assert BUTTON not in as_("sales").get(PAGE).text


def test_it_is_offered_to_a_customer_who_is_heading_over(operator, as_):
    operator.contracts({"limit": 100})
    operator.totals({f"2025-0{month}": 140 for month in range(1, 6)} | {"2025-06": 70})
    assert BUTTON in as_("manager").get(PAGE).text


@pytest.mark.parametrize(
    ("limit", "usage", "suggested"),
    [(5000, 5430, 6000), (15, 16, 18), (0, 0, 2), (10**6, 5, 1_100_000)],
)
def test_a_round_higher_limit_is_suggested(limit, usage, suggested):
    assert suggested_limit(limit, usage) == suggested


def test_sales_are_mailed_once_and_see_it_in_the_portfolio(asked, as_, mailoutbox):
    again = as_("admin").post(ASK, {"limit": "30"})
    assert "already" in again.text
    deliver_due()
    mails = [each for each in mailoutbox if "asks for a higher limit" in each.subject]
    assert sorted(each.to[0] for each in mails) == ["owner@example.com", "sales@example.com"]
    assert "a limit of 20 MAU per month" in mails[0].body
    assert "&lt;b&gt;Soon" in mails[0].alternatives[0].content
    assert asking(as_("sales")) == ["Acme"]
    portfolio = as_("sales").get("/sales/")
    assert "&lt;b&gt;Soon" in portfolio.text
    assert "mailto:manager@example.com" in read(portfolio).links
    page = as_("admin").get(PAGE).text
    assert [
        figures(each) for each in read(page).texts(".notice") if "manager@example.com" in each
    ] == [["Jun 15", "20"]]
    assert BUTTON not in page


def test_the_vendors_webhook_is_told(operator, as_, webhook_server):
    operator.contracts()
    VendorSettings.objects.update_or_create(
        pk=1, defaults={"webhook_url": webhook_server.url, "webhook_secret": "whsec_c2VjcmV0"}
    )
    as_("admin").post(ASK, {"limit": "1.5K"})
    deliver_due()
    [event] = [json.loads(body) for _, body in webhook_server.requests]
    assert (event["type"], event["data"]["limit"]) == ("limit.requested", 1500)


def test_a_limit_that_is_no_higher_is_refused(operator, as_):
    operator.contracts()
    assert read(as_("admin").post(ASK, {"limit": "10"})).figures("#id_limit_error") == [["10"]]
    assert not LimitRequest.objects.exists()


def test_the_amendment_is_filled_in_from_today(asked, as_):
    forms = as_("sales").get(asked.get_absolute_url()).context["forms"]
    assert str(forms.amendment.initial["effective"]) == "2025-06-15"
    assert forms.current[0].initial == {"meter": "mau", "limit": 20}


@pytest.mark.parametrize(
    ("change", "closes"),
    [
        ({"limit": 15}, True),
        ({"fee": 5}, False),
        ({"limit": 5}, False),
        ({"meter": "emails"}, False),
    ],
)
def test_only_raising_that_limit_closes_it(change, closes, asked, operator, as_):
    operator.contracts({}, {"effective": "2025-07-01"} | change)
    assert asking(as_("sales")) == ([] if closes else ["Acme"])


def test_sales_can_close_it_and_the_customer_can_ask_again(asked, as_):
    assert asking(as_("sales")) == ["Acme"]
    assert as_("sales").post(f"/sales/orgs/globex/requests/{asked.pk}/close/").status_code == 404
    as_("sales").post(f"/sales/orgs/acme/requests/{asked.pk}/close/")
    assert asking(as_("sales")) == []
    assert BUTTON in as_("manager").get(PAGE).text


def test_it_lapses_with_its_contract(asked, as_, clock):
    clock("2026-01-01 12:00")
    assert "mailto:manager@example.com" not in read(as_("sales").get("/sales/")).links
