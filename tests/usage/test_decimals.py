"""Gigabytes and hours, from a file or a request through to the invoice."""

import json
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.test import Client

from plans.models import Meter
from tests.helpers import parse_csv
from tests.messages import refused, says

HOURS = "time,event,user,hours\n2025-01-05,run,a,349.5\n2025-01-06,run,b,70\n2025-01-07,run,a,0.25"


@pytest.fixture
def storage(operator, people):
    Meter.objects.create(code="storage", name="Storage", kind="sum", field="quantity", unit="GB")
    prices = {"overage_price": "2", "currency": "USD", "invoice_from": "2025-01-01"}
    operator.contracts({"meter": "storage"} | prices)


def figures(operator):
    return {row["period_start"]: row["usage"] for row in operator.report() if row["usage"] != "0"}


def load(operator, *quantities, day="2025-01-05"):
    rows = "".join(f"{day},put,u{n},{each}\n" for n, each in enumerate(quantities))
    return operator.load("time,event,user,quantity\n" + rows, "--app shop --decimal point")


@pytest.mark.parametrize(
    ("quantities", "total"),
    [
        (["0.1", "0.2"], "0.3"),
        (["0.5", "1.5"], "2"),
        (["0.0000000014", "0.0000000005"], "0.000000002"),
        (["9007199254740993.000000001", "1e-9"], "9007199254740993.000000002"),
    ],
)
def test_quantities_add_up_exactly(quantities, total, storage, operator):
    load(operator, *quantities)
    assert figures(operator) == {"2025-01-01": total}
    operator.run("verify")


def test_a_request_and_a_file_add_up(storage, operator):
    load(operator, "0.1", "7")
    key = operator.run("create_key --org acme --app shop").data.strip()
    client = Client(headers={"Authorization": f"Bearer {key}"})
    for number, quantity in enumerate(("0.2", "25e-2", '"1.50"')):
        event = (
            f'{{"specversion": "1.0", "source": "s", "id": "{number}", "type": "put", '
            f'"time": "2025-01-09T00:00:00Z", "data": {{"quantity": {quantity}}}}}'
        )
        assert client.post("/api/v1/events", f"[{event}]", "application/json").status_code == 204
    total = '{"meter": "storage", "month": "2025-02", "quantity": 2.8}'
    assert client.post("/api/v1/totals", total, "application/json").status_code == 204
    operator.run("run_daily")
    assert figures(operator) == {"2025-01-01": "9.05", "2025-02-01": "2.8"}


def test_pages_the_api_and_the_invoice_show_the_same_figure(storage, operator, as_):
    load(operator, "1234.125")
    operator.run("run_daily")
    client = as_("admin")
    page = client.get("/orgs/acme/usage/").text
    assert "1,234.125" in page
    assert "GB" in page
    reply = client.get("/api/v1/organizations/acme/usage").content
    assert json.loads(reply, parse_float=Decimal)["results"][0]["usage"] == Decimal("1234.125")
    lines = parse_csv(operator.run("invoice_report --org acme").data)
    assert [line["amount"] for line in lines if line["amount"] != "0.00"] == ["2448.25"]


def test_a_running_month_has_a_forecast_and_an_alert(storage, operator, as_, mailoutbox):
    days = [date(2025, 1, 1) + timedelta(n) for n in range(165)]  # Up to yesterday.
    operator.load("time,event,user,quantity\n" + "".join(f"{day},put,a,0.75\n" for day in days))
    operator.run("run_daily")
    [forecast] = as_("admin").get("/api/v1/organizations/acme/forecasts").json()["results"]
    assert forecast["expected"] == 22.698  # 10.5 so far, and 12.4 × √(10.5 / 10.85) to come.
    assert "10.5 of 10 GB" in mailoutbox[-1].body


@pytest.mark.parametrize(("kind", "figure"), [("sum", "419.75"), ("peak", "349.5")])
def test_a_meter_reads_a_property_with_decimals(kind, figure, operator):
    Meter.objects.create(code="hours", name="Hours", kind=kind, field="hours")
    operator.contracts({"meter": "hours"})
    assert "Warning" not in operator.load(HOURS).told
    assert figures(operator) == {"2025-01-01": figure}


def test_a_value_that_a_meter_cannot_read_is_reported(operator):
    Meter.objects.create(code="hours", name="Hours", kind="sum", field="hours")
    operator.contracts({"meter": "hours"})
    told = operator.load(HOURS + "\n2025-01-08,run,a,3 h").told
    assert says(told, "values_unreadable", meter="Hours", events=1, example="3 h")


def test_a_total_of_people_cannot_have_decimals(operator):
    operator.contracts()
    with refused("total_must_be_whole", meter="MAU"):
        operator.totals({"2025-01": "10.5"})


@pytest.mark.parametrize(
    ("first", "second", "flags", "figure"),
    [
        ("1.200", "2.500", "--decimal comma", "3700"),
        ("1.200", "2,25", "", "1202.25"),
        ("1,419.75", "1.200", "", "1420.95"),
        ("1.5", "2", "--map quantity=hours", "3.5"),
    ],
)
def test_a_metered_property_is_read_like_a_quantity(first, second, flags, figure, operator):
    Meter.objects.create(code="hours", name="Hours", kind="sum", field="hours")
    operator.contracts({"meter": "hours"})
    rows = f"time;event;hours\n2025-01-05;run;{first}\n2025-01-06;run;{second}"
    assert "Warning" not in operator.load(rows, f"--app shop {flags}").told
    assert figures(operator) == {"2025-01-01": figure}


def test_an_amount_is_doubted_where_a_quantity_is_sold(storage, operator):
    assert says(
        operator.load(
            "time,event,amount\n2025-01-05,put,150\n2025-01-05,put,7\n2025-01-05,put,x"
        ).told,
        "quantity_unread",
        name="amount",
    )


def test_a_price_that_may_have_decimals_is_told(operator):
    assert says(
        operator.contracts({"overage_price": "1,125"}).told,
        "contract_price_in_thousands",
        text="1,125",
        price="1125",
    )


def test_a_column_named_like_the_meter_is_doubted(storage, operator):
    assert says(
        operator.load("time,event,Storage\n2025-01-05,put,150").told,
        "quantity_unread",
        name="storage",
    )
