"""Made-up contracts and usage, placed around today and written as the files a vendor would have."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from common.dates import DAY, add_months, month_end, month_of, months_between
from common.spreadsheets import Rows, as_csv
from usage.store.workspace import open_workspace

GAMES, SHOP = ORGANIZATIONS = ("Northwind Games", "Juniper Market")

# The share of its usual size that an app has, month by month up to this one.
SEASONS = (62, 66, 71, 69, 76, 83, 88, 104, 112, 93, 90, 97, 109, 118)
SHOP_USERS = {"Juniper iOS": 2600, "Juniper Android": 1700, "Juniper Courier": 620}
GAME_INSTALLS = {"Harbor Quest": 66_000, "Tile Garden": 34_000, "Orbit Racer": 13_000}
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
    late_month = add_months(this_month, -3)

    def table(name: str, rows: Rows) -> Path:
        (folder / name).write_text(as_csv(rows), "utf-8", newline="")
        return folder / name

    return Files(
        contracts=table("contracts.csv", _contracts(this_month)),
        history=[
            _events(folder / "events.csv", seasons, now, cohort="user"),
            table("channels.csv", _channel_report(seasons, now.date())),
            table("totals.csv", _totals(seasons, now.date())),
        ],
        late=[_events(folder / "late-events.csv", {late_month: 2}, now, cohort="late")],
    )


def _contracts(this_month: date) -> Rows:
    def months(first: int, last: int) -> tuple[date, date]:
        return add_months(this_month, first), add_months(this_month, last + 1) - DAY

    yield (
        *("contract_id", "organization", "plan", "start", "end", "bucket", "meter", "limit"),
        *("data_points_per_unit", "support_plan"),
    )
    installs = ("year", "attributed_installs")
    yield "ABR-000187", GAMES, "deeplink", *months(-13, -12), "month", "mau", "500K", "", ""
    yield "ABR-000412", GAMES, "growth", *months(-11, 12), *installs, "1M", 1000, "professional"
    yield "ABR-000530", GAMES, "growth", *months(13, 24), *installs, "1.5M", 1000, "professional"
    yield "ABR-000203", SHOP, "deeplink", *months(-13, -10), "month", "mau", 3300, "", ""
    yield "ABR-000455", SHOP, "growth", *months(-9, 2), "month", "mau", 5000, 100, ""
    yield "ABR-000561", SHOP, "growth", *months(3, 14), "month", "mau", 8000, 200, "professional"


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
