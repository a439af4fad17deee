"""The demo's smaller customers. Their usage comes as daily totals, which are quick to count."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from common.dates import add_months, month_end, months_between
from common.downloads.csv_export import CsvRows
from operations.demo.curves import active_so_far, day_shares

TRANSFER = "data_transfer"  # The demo vendor's own meter, in GB.
EDGE_PLAN = "edge-delivery"

INVOICED_MONTHS = 2  # Before this one. Each invoice makes the demo slower to start.

SILENT = "Tidewater Bank"
SILENT_DAYS = 8
AMENDED = "Pinecone Learning"
ASKING = "Redwood Streaming"

METERS = {
    "deeplink": "mau",
    "growth": "mau",
    "app-experience": "notifications",
    EDGE_PLAN: TRANSFER,
}
# The price of overage in USD or EUR, and the number of units that it is for.
PRICES = {"mau": ("12", 1000), "notifications": ("1.5", 1000), TRANSFER: ("0.09", 1)}


class Customer(NamedTuple):
    name: str
    plan: str
    limit: int  # Per month.
    fee: int  # Per month.
    months_ago: int  # When its contract began.
    months: int  # How long that runs.
    percent: int  # Of its limit, in a month like this one.
    growth: int = 2  # Percent a month.
    currency: str = "USD"


CUSTOMERS = (
    Customer(ASKING, EDGE_PLAN, 40_000, 2900, 11, 18, 128, growth=9),
    Customer(AMENDED, "growth", 150_000, 1450, 11, 18, 135, growth=8),
    Customer(SILENT, "app-experience", 6_000_000, 4200, 11, 24, 74),
    Customer("Alpenglow Travel", "growth", 300_000, 2400, 10, 12, 71, currency="EUR"),
    Customer("Bluebird Radio", EDGE_PLAN, 12_000, 950, 11, 24, 58),
    Customer("Copperleaf Health", "growth", 80_000, 890, 11, 36, 64, growth=4),
    Customer("Driftwood Hotels", "app-experience", 2_500_000, 1900, 11, 18, 47, currency="EUR"),
    Customer("Ember Fitness", "growth", 500_000, 3600, 11, 24, 112, growth=6),
    Customer("Foxglove Beauty", "deeplink", 50_000, 320, 2, 12, 38),
    Customer("Granite Insurance", "app-experience", 1_000_000, 1100, 11, 36, 29, growth=0),
    Customer("Halcyon Photo", EDGE_PLAN, 5_000, 480, 11, 24, 93, growth=5),
    Customer("Ironbark Tools", "deeplink", 20_000, 180, 1, 12, 52),
    Customer("Larkspur News", "app-experience", 15_000_000, 7800, 11, 24, 81, growth=-1),
    Customer("Marigold Delivery", "growth", 1_000_000, 6200, 11, 18, 86, currency="EUR"),
    Customer("Nimbus Weather", "deeplink", 2_000_000, 4900, 11, 24, 67, growth=0),
    Customer("Otter Parking", "deeplink", 100_000, 540, 3, 4, 44, growth=-6),
    Customer("Quill Books", "deeplink", 30_000, 240, 1, 12, 22),
    Customer("Saffron Recipes", "growth", 200_000, 1700, 1, 12, 77),
    Customer("Umber Studios", EDGE_PLAN, 25_000, 1850, 0, 12, 35),
    Customer("Violet Mobility", "growth", 400_000, 3100, -1, 12, 0),
    Customer("Willow Pets", "deeplink", 40_000, 290, 0, 12, 41),
)


def contract_rows(this_month: date) -> Iterator[dict[str, object]]:
    for index, customer in enumerate(CUSTOMERS):
        start, meter = add_months(this_month, -customer.months_ago), METERS[customer.plan]
        price, per = PRICES[meter]
        contract = {"contract_id": f"ABR-{570 + 7 * index:06}", "organization": customer.name}
        yield contract | {
            "plan": customer.plan,
            "start": start,
            "end": month_end(add_months(start, customer.months - 1)),
            "invoice_from": max(start, add_months(this_month, -INVOICED_MONTHS)),
            "meter": meter,
            "limit": customer.limit,
            "currency": customer.currency,
            "fee": customer.fee,
            "overage_price": price,
            "price_per": per,
        }
        if customer.name == AMENDED:
            raised = {"meter": meter, "limit": 250_000, "fee": 2100, "note": "For the new term."}
            yield contract | raised | {"effective": add_months(this_month, -2)}


def daily_totals(this_month: date, today: date) -> CsvRows:
    yield "date", "organization", "app", "meter", "quantity"
    for customer in CUSTOMERS:
        if customer.months_ago < 0:
            continue
        months = list(months_between(add_months(this_month, -customer.months_ago), this_month))
        percents = {
            month: round(customer.percent / (1 + customer.growth / 100) ** age)
            for age, month in enumerate(reversed(months))
        }
        last_day = today - timedelta(days=SILENT_DAYS) if customer.name == SILENT else today
        meter, app = METERS[customer.plan], customer.name.split()[0]
        weekend = 0.6 if meter == "notifications" else 1.2
        shares = day_shares(customer.name, percents, last_day, weekend)
        for day, share in (active_so_far(shares) if meter == "mau" else shares).items():
            quantity = f"{customer.limit * share:.{2 if meter == TRANSFER else 0}f}"
            yield day, customer.name, app, meter, quantity
