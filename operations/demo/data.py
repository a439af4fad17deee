"""The demo's made-up contracts and usage, dated around today, as files that a vendor would have.

Four customers have a long history, and usage of every kind. `portfolio.py` has the others.
"""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from common.databases.workspace import open_workspace
from common.dates import add_months, month_end, month_of, months_between
from common.downloads.csv_export import CsvRows, as_csv
from contracts.periods import Span
from operations.demo import portfolio
from operations.demo.curves import Months, day_shares
from sales.contract_files.columns import COLUMNS

GAMES = "Northwind Games"
SHOP = "Juniper Market"
AIRLINE = "Kestrel Air"
AGENCY = "Lumen Analytics"
ORGANIZATIONS = [GAMES, SHOP, AIRLINE, AGENCY]

# Each month's usage as a percentage of a usual month's. The last is for the current month.
MONTH_PERCENTAGES = (62, 66, 71, 69, 76, 83, 88, 104, 112, 93, 90, 97, 109, 118)
WEEKEND = 1.2  # A weekend day's usage against a weekday's.

# For each app, its figure in a usual month.
SHOP_USERS = {"Juniper iOS": 2600, "Juniper Android": 1700, "Juniper Courier": 620}
GAME_INSTALLS = {"Harbor Quest": 66_000, "Tile Garden": 34_000, "Orbit Racer": 13_000}
# Each channel's installs as a percentage of a game's attributed installs.
CHANNEL_PERCENTAGES = {"google.adwords": 46, "facebook.business": 33, "tiktok": 21, "organic": 80}
USERS_PER_INSTALL = 7
DATA_POINTS_PER_INSTALL = 640
NEW_FLYERS_PER_DAY = 8
MESSAGES_PER_MONTH = 1_500_000
AD_SOURCES = ("Google Ads", "Meta Ads", "TikTok Ads", "Bing Ads")
AD_MARKETS = ("US", "UK", "DE", "FR", "JP")


@dataclass(frozen=True)
class DemoFiles:
    contracts: Path
    history: list[Path]
    late: list[Path]  # These are imported after the daily run, so that a final month is revised.


def write_files(folder: Path, now: datetime) -> DemoFiles:
    folder.mkdir(exist_ok=True)
    today = now.date()
    this_month = month_of(today)
    first_month = add_months(this_month, 1 - len(MONTH_PERCENTAGES))
    months = dict(zip(months_between(first_month, this_month), MONTH_PERCENTAGES, strict=True))
    # One revision is invoiced at once. The other is so old that its adjustment waits for approval.
    late_months = {add_months(this_month, -3): 14, add_months(this_month, -6): 3}

    def write(name: str, rows: CsvRows) -> Path:
        path = folder / name
        path.write_text(as_csv(rows), "utf-8", newline="")
        return path

    return DemoFiles(
        contracts=write("contracts.csv", _contracts(this_month)),
        history=[
            _write_shop_events(folder / "events.csv", months, now, device_prefix="user"),
            write(
                "messaging.csv", _airline_events(_since(months, add_months(this_month, -10)), today)
            ),
            write(
                "pipelines.csv", _agency_events(_since(months, add_months(this_month, -7)), today)
            ),
            write("channels.csv", _game_channel_report(months, today)),
            write("totals.csv", _game_totals(months, today)),
            write("daily-totals.csv", portfolio.daily_totals(this_month, today)),
        ],
        late=[
            _write_shop_events(folder / "late-events.csv", late_months, now, device_prefix="late")
        ],
    )


def _since(months: Months, first: date) -> Months:
    return {month: percentage for month, percentage in months.items() if month >= first}


def _contracts(this_month: date) -> CsvRows:
    def row(
        number: int, organization: str, plan: str, months: tuple[int, int], **terms: object
    ) -> list[object]:
        """`months` are the first and the last, counted from this one: (-1, 0) began last month."""
        start = add_months(this_month, months[0])
        cells = {
            "contract_id": f"ABR-{number:06}",
            "organization": organization,
            "plan": plan,
            "start": start,
            "end": month_end(add_months(this_month, months[1])),
            "invoice_from": start,
            **terms,
        }
        return [cells.get(column) for column in COLUMNS]

    yield COLUMNS

    games_terms = {
        "bucket": "year",
        "meter": "attributed_installs",
        "support_plan": "professional",
        "data_points_per_unit": "1000",
        "overage_price": "0.03",
    }
    yield row(187, GAMES, "deeplink", (-13, -12), limit="500K")
    yield row(412, GAMES, "growth", (-11, 12), limit="1M", fee=24_000, **games_terms)
    yield row(530, GAMES, "growth", (13, 24), limit="1.5M", fee=33_000, **games_terms)

    shop_terms = {"data_points_per_unit": 100, "fee": 290, "overage_price": "0.08"}
    shop_renewal_terms = {"data_points_per_unit": 200, "fee": 420, "overage_price": "0.07"}
    yield row(203, SHOP, "deeplink", (-13, -10), limit=3300)
    yield row(455, SHOP, "growth", (-9, 2), limit=5000, **shop_terms)
    yield row(561, SHOP, "growth", (3, 14), limit=8000, **shop_renewal_terms)

    for meter, limit, price in (
        ("contacts", 2600, 40),
        ("mau_opened", 1000, 60),
        ("notifications", "2M", 1),
    ):
        prices = {"currency": "EUR", "fee": 900, "overage_price": price, "price_per": 1000}
        yield row(470, AIRLINE, "app-experience", (-10, 1), meter=meter, limit=limit, **prices)

    yield row(488, AGENCY, "marketing-data", (-7, 4))

    for cells in portfolio.contract_rows(this_month):
        yield [cells.get(column) for column in COLUMNS]


def _game_channel_report(months: Months, today: date) -> CsvRows:
    yield "date", "organization", "app", "channel", "attributed_installs", "skan_installs"
    for app, usual_installs in GAME_INSTALLS.items():
        for day, share in day_shares(app, months, today, WEEKEND).items():
            for channel, percentage in CHANNEL_PERCENTAGES.items():
                installs = round(usual_installs * percentage / 100 * share)
                skan_installs = installs * 2 // 5
                yield day, GAMES, app, channel, installs, skan_installs


def _game_totals(months: Months, today: date) -> CsvRows:
    """MAU for the two months of the games' first contract, and data points for every day."""
    yield "date", "month", "organization", "app", "meter", "quantity"
    for app, usual_installs in GAME_INSTALLS.items():
        for month, percentage in list(months.items())[:2]:
            users = usual_installs * USERS_PER_INSTALL * percentage // 100
            yield "", f"{month:%Y-%m}", GAMES, app, "mau", users
        for day, share in day_shares(app, months, today, WEEKEND).items():
            data_points = round(usual_installs * DATA_POINTS_PER_INSTALL * share)
            yield day, "", GAMES, app, "data_points", data_points


def _airline_events(months: Months, today: date) -> CsvRows:
    """Each day, messages go out, one phone leaves, and new flyers come. Half of them subscribe."""
    yield "time", "organization", "app", "event", "medium", "device", "user", "quantity"
    owner = (AIRLINE, "Kestrel")
    for day_number, (day, share) in enumerate(day_shares(AIRLINE, months, today, WEEKEND).items()):
        yield day, *owner, "send", "app", "", "", round(MESSAGES_PER_MONTH * share)
        yield day, *owner, "uninstall", "app", f"phone-{day_number * 2}", "", 1
        first_flyer = day_number * NEW_FLYERS_PER_DAY
        for flyer in range(first_flyer, first_flyer + NEW_FLYERS_PER_DAY):
            returning_flyer = flyer * 7 % (first_flyer + 1)  # Any one of those who came earlier.
            yield day, *owner, "open", "app", f"phone-{flyer}", f"flyer-{flyer}", 1
            yield day, *owner, "open", "app", f"phone-{returning_flyer}", "", 1
            if flyer % 2:
                yield day, *owner, "subscribe", "email", f"inbox-{flyer}", f"flyer-{flyer}", 1


def _agency_events(months: Months, today: date) -> CsvRows:
    """Daily imports by pipelines that count, and by a beta one and an empty one that do not."""
    yield "time", "organization", "app", "event", "pipeline", "quantity", "kind", "stage"
    shared_cells = (AGENCY, "Client reporting", "pipeline_import")
    pipelines = [f"{source} {market}" for market in AD_MARKETS for source in AD_SOURCES]
    for day in Span(min(months), today).dates():
        pipeline_count = months[month_of(day)] // 7 + 1  # 15 in a usual month.
        for pipeline in pipelines[:pipeline_count]:
            yield day, *shared_cells, pipeline, 48_000, "", ""
        yield day, *shared_cells, "Reddit Ads US", 9000, "", "beta"
        yield day, *shared_cells, "Criteo FR", 0, "", ""


def _write_shop_events(path: Path, months: Months, now: datetime, device_prefix: str) -> Path:
    """Each device has one to three events a month. Hashes stand in for random numbers."""
    with open_workspace() as workspace:
        workspace.run(
            """
            COPY (
                SELECT md5(concat(app, month, device, visit)) AS id,
                    month + to_seconds(hash(id) % (day(last_day(month)) * 86400)) AS time,
                    $organization AS organization, app,
                    ['open', 'product_view', 'purchase'][1 + visit] AS event,
                    device, 1 + visit * (hash(device) % 60) AS quantity
                FROM (SELECT unnest($months) AS month, unnest($percentages) AS percentage),
                    (SELECT unnest($apps) AS app, unnest($users) AS users),
                    (SELECT $prefix || '-' || unnest(range(users * percentage // 100)) AS device),
                    (SELECT unnest(range(1 + (hash(device, month) % 3)::INT)) AS visit)
                WHERE time <= $now
            ) TO $path (FORMAT csv)
            """,
            organization=SHOP,
            months=list(months),
            percentages=list(months.values()),
            apps=list(SHOP_USERS),
            users=list(SHOP_USERS.values()),
            prefix=device_prefix,
            now=now.replace(tzinfo=None),
            path=str(path),
        )
    return path
