"""The Explain page's tables, as rows for a CSV."""

from collections.abc import Iterable, Mapping, Sequence

from accounts.models import App
from common.downloads.csv_export import CsvRows
from common.quantities import Quantity, plain
from usage.explaining.breakdown import Breakdown
from usage.metering.kinds.installs import ChannelArithmetic
from usage.reporting.rows import ReportRow


def splits_table(row: ReportRow, breakdown: Breakdown | None) -> CsvRows:
    """A period's usage by day, by app and by source. Each split adds up to the same figure."""
    yield "split", "name", "usage"
    for day, usage in row.by_day:
        yield "day", day, plain(usage)
    for app, usage in row.by_app:
        yield "app", app.name, plain(usage)
    if breakdown:
        for name, usage in breakdown.parts.most_common():
            yield "source", name, plain(usage)


def days_table(row: ReportRow, days_by_app: Mapping[App, Sequence[Quantity]]) -> CsvRows:
    yield "date", "app", "usage"
    for index, day in enumerate(row.period.dates()):
        for app, days in days_by_app.items():
            yield day, app.name, plain(days[index])


def steps_table(row: ReportRow) -> CsvRows:
    yield "start", "end", "usage", "cumulative", "limit", "new_overage"
    for step in row.steps:
        figures = (step.usage, step.closing.cumulative, step.limit, step.new_overage)
        yield step.period.start, step.period.end, *map(plain, figures)


def channels_table(channels: Iterable[ChannelArithmetic]) -> CsvRows:
    yield "app", "channel", "attributed", "skan", "skan_overlap", "earlier", "installs"
    for each in channels:
        yield (
            *(each.app, each.name, plain(each.attributed), plain(each.skan)),
            *("yes" if each.has_overlap else "no", plain(each.earlier), plain(each.counted)),
        )
