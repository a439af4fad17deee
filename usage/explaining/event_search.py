"""Looking at one app-month's stored events, to find out why a figure is what it is."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from threading import Semaphore
from time import monotonic

import duckdb
from django.core.paginator import Page, Paginator
from django.db.models import TextChoices

from accounts.models import App
from common.databases.sql import Sql
from common.databases.workspace import Workspace, open_small_workspace
from common.dates import DAY, month_end
from common.errors import Refusal
from contracts.models import Contract
from contracts.periods import Span
from plans.models import Meter
from usage.metering.kinds import kind_of
from usage.models import EventFile
from usage.storage.duplicates import StoredMonth
from usage.storage.event_format import NAMED_PROPERTIES, QUANTITY_TEXT
from usage.storage.local_files import event_paths

EVENTS_PER_PAGE = 100
MAX_EVENTS_IN_CSV = 10_000
MAX_NAMES = 20
MAX_SECONDS = 15
MAX_MEMORY_MB = 250
# Of a web process's eight threads, searches may take two.
SEARCH_SLOTS = Semaphore(2)


class Order(TextChoices):
    LATEST = "-time", "Latest first"
    EARLIEST = "time", "Earliest first"
    LARGEST = "-quantity", "Largest quantity"
    SMALLEST = "quantity", "Smallest quantity"


# Each ends in `row_id`, so that events which tie are never repeated or skipped between pages.
ORDER_BY = {
    Order.LATEST: "time DESC, row_id",
    Order.EARLIEST: "time, row_id",
    Order.LARGEST: "quantity DESC, billionths DESC, time DESC, row_id",
    Order.SMALLEST: "quantity, billionths, time DESC, row_id",
}


@dataclass(frozen=True)
class Search:
    """Which of a month's events to show. A filter that is left out lets all of them through."""

    month: date
    text: str = ""  # A whole id, device, user or event name.
    day: date | None = None
    import_number: int | None = None
    order: Order = Order.LATEST


@dataclass
class FoundEvent:
    row_id: int
    file: EventFile
    time: datetime
    name: str
    id: str | None
    device: str | None
    user: str | None
    quantity: str
    properties: dict[str, str]
    is_duplicate: bool = False
    counted_by: list[Meter] = field(default_factory=list)


@dataclass
class SearchResult:
    events: list[FoundEvent]
    page: Page[int]  # Where the events are among all those that match.
    uncounted_names: list[tuple[str, int]]  # Each with its number of events.
    contracted: list[Meter]


def search_month(app: App, search: Search, page_number: str, limit: int) -> SearchResult:
    """Up to `limit` of the events that match, from the start of this page on."""
    stored = StoredMonth.fetch(app.pk, search.month)
    spans = _contracted_days(app, search.month)
    with _bounded_workspace(stored) as workspace:
        rows = stored.read(workspace)
        matching = _matching(rows, search, stored.files)
        count = workspace.value("SELECT count(*) FROM $matching", matching=matching)
        page = Paginator(range(count), EVENTS_PER_PAGE).get_page(page_number)
        skipped = (page.number - 1) * EVENTS_PER_PAGE
        shown = _some_rows(workspace, matching, search.order, skipped, limit)
        events = _load_events(workspace, shown, stored.files, search.order)
        duplicates = stored.duplicates_among(workspace, rows, shown)
        for event in events:
            event.is_duplicate = event.row_id in duplicates
        for meter, days in spans.items():
            query = Sql("SELECT row_id FROM ($events)", events=_counted(meter, days, shown))
            counted = {row_id for (row_id,) in workspace.run(query)} - duplicates
            for event in events:
                if event.row_id in counted:
                    event.counted_by.append(meter)
        names = [] if search.text or skipped else _uncounted_names(workspace, matching, spans)
    return SearchResult(events, page, names, list(spans))


def _some_rows(workspace: Workspace, rows: Sql, order: Order, skipped: int, limit: int) -> Sql:
    """A table of one stretch of the sorted rows. Sorting only their keys saves time and memory."""
    keys = workspace.create_table(
        Sql(
            f"""
            SELECT time, row_id FROM $rows
            ORDER BY {ORDER_BY[order]} LIMIT {limit} OFFSET {skipped}
            """,
            rows=rows,
        )
    )
    return workspace.create_table(
        Sql("FROM $rows SEMI JOIN $keys USING (time, row_id)", rows=rows, keys=keys)
    )


@contextmanager
def _bounded_workspace(stored: StoredMonth) -> Iterator[Workspace]:
    if not SEARCH_SLOTS.acquire(blocking=False):
        raise Refusal("event_search_busy")
    too_large = Refusal("event_search_too_large", seconds=MAX_SECONDS, megabytes=MAX_MEMORY_MB)
    try:
        deadline = monotonic() + MAX_SECONDS
        for file in (*stored.files, *stored.previous_files):
            event_paths([file])  # It is downloaded and checked once, so a second try gets further.
            if monotonic() > deadline:
                raise too_large
        with open_small_workspace(MAX_MEMORY_MB, deadline - monotonic()) as workspace:
            yield workspace
    except (MemoryError, duckdb.InterruptException):
        raise too_large from None
    finally:
        SEARCH_SLOTS.release()


def _contracted_days(app: App, month: date) -> dict[Meter, list[Span]]:
    """Each meter that a signed contract has in this month, with the days on which it has it."""
    spans: dict[Meter, list[Span]] = {}
    for contract in Contract.objects.signed().with_terms().filter(organization=app.organization_id):
        for meter in contract.terms.meters:
            for span in contract.terms.spans_of(meter):
                if span.start <= month_end(month) and span.end >= month:
                    spans.setdefault(meter, []).append(span)
    return spans


def _matching(rows: Sql, search: Search, files: Sequence[EventFile]) -> Sql:
    conditions = [_has_text(search.text) if search.text else Sql("true")]
    if search.day:
        conditions.append(_is_within(Span(search.day, search.day)))
    if search.import_number:
        indexes = [
            index
            for index, file in enumerate(files)
            if file.source.usage_import_id == search.import_number
        ]
        conditions.append(Sql("list_contains($indexes::BIGINT[], file_index)", indexes=indexes))
    return Sql("(FROM $rows WHERE $all)", rows=rows, all=Sql.join(" AND ", conditions))


def _is_within(span: Span) -> Sql:
    return Sql("(time >= $start AND time < $end)", start=span.start, end=span.end + DAY)


def _has_text(text: str) -> Sql:
    # A CloudEvent's id is stored behind its source, which the person searching need not know.
    return Sql(
        """
        (id = $text OR suffix(id, $after_source) OR device = $text OR "user" = $text
        OR event = $name)
        """,
        text=text,
        after_source=f" {text}",
        name=text.lower(),
    )


def _counted(meter: Meter, days: Sequence[Span], rows: Sql) -> Sql:
    """A query for those of the rows that the meter reads, on days that it is contracted for."""
    return Sql(
        "FROM ($events) WHERE $in_spans",
        events=kind_of(meter).relevant_events(rows),
        in_spans=Sql.join(" OR ", map(_is_within, days)),
    )


def _load_events(
    workspace: Workspace, rows: Sql, files: Sequence[EventFile], order: Order
) -> list[FoundEvent]:
    named = ", ".join(f'"{name}"' for name in NAMED_PROPERTIES)
    found = workspace.run(
        f"""
        SELECT row_id, file_index, properties, [{named}],
            time, event, id, device, "user", {QUANTITY_TEXT}
        FROM $rows ORDER BY {ORDER_BY[order]}
        """,
        rows=rows,
    )
    events = []
    for row_id, file_index, others, named_values, *fields in found:
        time, name, event_id, device, user, quantity = fields
        properties = dict(zip(NAMED_PROPERTIES, named_values, strict=True)) | (others or {})
        if properties["medium"] == "app":
            del properties["medium"]  # Every event that states none has this one.
        filled = {key: value for key, value in properties.items() if value}
        file = files[file_index]
        events.append(
            FoundEvent(row_id, file, time, name, event_id, device, user, quantity, filled)
        )
    return events


def _uncounted_names(
    workspace: Workspace, rows: Sql, spans: Mapping[Meter, Sequence[Span]]
) -> list[tuple[str, int]]:
    """The commonest event names of which no contracted meter counts a single event."""
    counted = [Sql("SELECT NULL::TEXT AS event")]
    for meter, days in spans.items():
        counted.append(Sql("SELECT DISTINCT event FROM ($rows)", rows=_counted(meter, days, rows)))
    return workspace.run(
        f"""
        FROM (SELECT event, count(*) AS events FROM $rows GROUP BY event)
        ANTI JOIN ($counted) USING (event) ORDER BY events DESC, event LIMIT {MAX_NAMES}
        """,
        rows=rows,
        counted=Sql.join(" UNION ALL ", counted),
    )
