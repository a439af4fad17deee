"""Made-up contracts and usage, placed around today and written as the files a vendor would have."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from common.csv_export import Rows, as_csv
from common.dates import DAY, add_months, month_end, month_of, months_between
from common.workspace import open_workspace
from sales.contract_rows import OPTIONAL, REQUIRED

GAMES, SHOP, AIRLINE, AGENCY = ORGANIZATIONS = (
    "Northwind Games",
    "Juniper Market",
    "Kestrel Air",
    "Lumen Analytics",
)

# The share of its usual size that an app has, month by month up to this one.
SEASONS = (62, 66, 71, 69, 76, 83, 88, 104, 112, 93, 90, 97, 109, 118)
SHOP_USERS = {"Juniper iOS": 2600, "Juniper Android": 1700, "Juniper Courier": 620}
GAME_INSTALLS = {"Harbor Quest": 66_000, "Tile Garden": 34_000, "Orbit Racer": 13_000}
AD_SOURCES = ("Google Ads", "Meta Ads", "TikTok Ads", "Bing Ads")
CHANNEL_SHARES = {"google.adwords": 46, "facebook.business": 33, "tiktok": 21, "organic": 80}


@dataclass(frozen=True)
class Files:
    contracts: Path
    history: list[Path]
    late: list[Path]  # Imported after the daily run, so that a final month is revised.


def write_files(folder: Path, now: datetime) -> Files:
    folder.mkdir(exist_ok=True)
    this_month = month_of(now.date())
    first = add_months(this_month, 1 - len(SEASONS))
    seasons = dict(zip(months_between(first, this_month), SEASONS, strict=True))

    def table(name: str, rows: Rows) -> Path:
        (folder / name).write_text(as_csv(rows), "utf-8", newline="")
        return folder / name

    return Files(
        contracts=table("contracts.csv", _contracts(this_month)),
        history=[
            _events(folder / "events.csv", seasons, now, cohort="user"),
            table("channels.csv", _channel_report(seasons, now.date())),
            table("totals.csv", _totals(seasons, now.date())),
            table("messaging.csv", _messaging(seasons, now.date())),
            table("pipelines.csv", _pipelines(seasons, now.date())),
        ],
        late=[
            _events(
                folder / "late-events.csv", {add_months(this_month, -3): 14}, now, cohort="late"
            )
        ],
    )


def _contracts(this_month: date) -> Rows:
    def row(
        reference: str, owner: str, plan: str, months: tuple[int, int], **cells: object
    ) -> list[object]:
        start, end = add_months(this_month, months[0]), add_months(this_month, months[1] + 1) - DAY
        cells |= {"contract_id": f"ABR-000{reference}", "organization": owner, "plan": plan}
        cells |= {"start": start, "end": end, "invoice_from": start}
        return [cells.get(column) for column in REQUIRED + OPTIONAL]

    installs = {"bucket": "year", "meter": "attributed_installs", "support_plan": "professional"}
    installs |= {"data_points_per_unit": "1000", "overage_price": "0.03"}
    yield REQUIRED + OPTIONAL
    yield row("187", GAMES, "deeplink", (-13, -12), limit="500K")
    yield row("412", GAMES, "growth", (-11, 12), limit="1M", fee=24_000, **installs)
    yield row("530", GAMES, "growth", (13, 24), limit="1.5M", fee=33_000, **installs)
    yield row("203", SHOP, "deeplink", (-13, -10), limit=3300)
    yield row(
        "455",
        SHOP,
        "growth",
        (-9, 2),
        limit=5000,
        data_points_per_unit=100,
        fee=290,
        overage_price="0.08",
    )
    renewal = {"data_points_per_unit": 200, "fee": 420, "overage_price": "0.07"}
    yield row("561", SHOP, "growth", (3, 14), limit=8000, **renewal)
    for meter, limit, price in (
        ("contacts", 3200, 40),
        ("mau_opened", 1000, 60),
        ("notifications", "2M", 1),
    ):
        prices = {"currency": "EUR", "fee": 900, "overage_price": price, "price_per": 1000}
        yield row("470", AIRLINE, "app-experience", (-10, 1), meter=meter, limit=limit, **prices)
    yield row("488", AGENCY, "marketing-data", (-7, 4))


def _days(seasons: dict[date, int], today: date) -> list[tuple[date, int]]:
    """Each day so far, with its size in ten-thousandths of a usual day."""
    return [
        (day, season * (112 if day.weekday() >= 5 else 95))
        for month, season in seasons.items()
        for n in range(month_end(month).day)
        if (day := month + n * DAY) <= today
    ]


def _channel_report(seasons: dict[date, int], today: date) -> Rows:
    yield "date", "organization", "app", "channel", "attributed_installs", "skan_installs"
    for day, size in _days(seasons, today):
        for app, monthly in GAME_INSTALLS.items():
            for channel, share in CHANNEL_SHARES.items():
                installs = monthly * share * size // 30_000_000
                yield day, GAMES, app, channel, installs, installs * 2 // 5


def _totals(seasons: dict[date, int], today: date) -> Rows:
    yield "date", "month", "organization", "app", "meter", "quantity"
    for app, monthly in GAME_INSTALLS.items():
        for month, season in list(seasons.items())[:2]:
            yield "", f"{month:%Y-%m}", GAMES, app, "mau", monthly * season * 7 // 100
        for day, size in _days(seasons, today):
            yield day, "", GAMES, app, "data_points", monthly * size * 640 // 300_000


def _messaging(seasons: dict[date, int], today: date) -> Rows:
    yield "time", "organization", "app", "event", "medium", "device", "user", "quantity"
    app = (AIRLINE, "Kestrel")
    for number, (day, size) in enumerate(_days(seasons, today)):
        yield day, *app, "send", "app", "", "", size * 5
        yield day, *app, "uninstall", "app", f"phone-{number * 2}", "", 1
        for person in range(number * 8, number * 8 + 8):
            yield day, *app, "open", "app", f"phone-{person}", f"flyer-{person}", 1
            yield day, *app, "open", "app", f"phone-{person * 7 % (number * 8 + 1)}", "", 1
            if person % 2:
                yield day, *app, "subscribe", "email", f"inbox-{person}", f"flyer-{person}", 1


def _pipelines(seasons: dict[date, int], today: date) -> Rows:
    yield "time", "organization", "app", "event", "pipeline", "quantity", "kind", "stage"
    app = (AGENCY, "Client reporting", "pipeline_import")
    names = [
        f"{source} {market}" for market in ("US", "UK", "DE", "FR", "JP") for source in AD_SOURCES
    ]
    for day, _ in _days(seasons, today):
        for name in names[: seasons[month_of(day)] // 7 + 1]:
            yield day, *app, name, 48_000, "", ""
        yield day, *app, "Reddit Ads US", 9000, "", "beta"
        yield day, *app, "Criteo FR", 0, "", ""


def _events(path: Path, seasons: dict[date, int], now: datetime, cohort: str) -> Path:
    with open_workspace() as workspace:
        workspace.run(
            """
            COPY (
                SELECT md5(concat(app, month, device, visit)) AS id,
                    month + to_seconds(hash(id) % (day(last_day(month)) * 86400)) AS time,
                    $organization AS organization, app,
                    ['open', 'product_view', 'purchase'][1 + visit] AS event,
                    device, 1 + visit * (hash(device) % 60) AS quantity
                FROM (SELECT unnest($months) AS month, unnest($seasons) AS season),
                    (SELECT unnest($apps) AS app, unnest($users) AS users),
                    (SELECT $cohort || '-' || unnest(range(users * season // 100)) AS device),
                    (SELECT unnest(range(1 + (hash(device, month) % 3)::INT)) AS visit)
                WHERE time <= $now
            ) TO $path (FORMAT csv)
            """,
            organization=SHOP,
            months=list(seasons),
            seasons=list(seasons.values()),
            apps=list(SHOP_USERS),
            users=list(SHOP_USERS.values()),
            cohort=cohort,
            now=now.replace(tzinfo=None),
            path=str(path),
        )
    return path
