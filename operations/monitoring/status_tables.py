"""The Status page's tables, as rows for a CSV. The page shows only 50 rows of each."""

from collections.abc import Callable

from common.downloads.csv_export import CsvRows
from common.quantities import plain
from operations.monitoring.health import Health
from usage.metering.hidden_usage import recently_hidden


def _backlog(health: Health) -> CsvRows:
    yield "work", "name", "waiting", "since", "late"
    for each in health.backlogs:
        yield each.code, each.name, each.size, each.since, "yes" if each.is_late else "no"


def _failing_months(health: Health) -> CsvRows:
    yield "organization", "app", "month", "error", "tries"
    for each in health.failing_months:
        app = each.app
        yield app.organization.slug, app.name, f"{each.month:%Y-%m}", each.error, each.tries


def _failing_deliveries(health: Health) -> CsvRows:
    yield "what", "waiting", "error", "next_try_at"
    for each in health.failing_deliveries:
        yield each.name, each.count, each.error, each.next_try_at


def _hidden_usage(health: Health) -> CsvRows:
    yield "organization", "app", "meter", "start", "end", "totals", "events", "import"
    for each in recently_hidden(health.now):
        yield (
            *(each.app.organization.slug, each.app.name, each.meter.code),
            *(each.month, each.last_day, plain(each.reported), plain(each.from_events)),
            each.import_number,
        )


def _silent_apps(health: Health) -> CsvRows:
    yield "organization", "app", "last_at"
    for feed in health.silent_feeds:
        yield feed.app.organization.slug, feed.app.name, feed.last_at


def _failed_tasks(health: Health) -> CsvRows:
    yield "task", "error", "last_at", "times"
    for each in health.task_failures:
        yield each.work, each.error, each.at, each.times


STATUS_TABLES: dict[str, Callable[[Health], CsvRows]] = {
    "backlog": _backlog,
    "months": _failing_months,
    "deliveries": _failing_deliveries,
    "hidden": _hidden_usage,
    "silent": _silent_apps,
    "tasks": _failed_tasks,
}
