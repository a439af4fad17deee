"""The usage table's rows, already as text. Template filters are too slow for years of rows."""

from collections.abc import Sequence
from itertools import pairwise

from common.formats import compact, day, number
from usage.reporting.rows import ReportRow


def table_rows(rows: Sequence[ReportRow], open_period: str | None) -> list[dict[str, object]]:
    """The table's rows, newest first. The period that starts on `open_period` lists its apps."""
    return [_table_row(row, open_period) for row in reversed(rows)]


def _table_row(row: ReportRow, open_period: str | None) -> dict[str, object]:
    key = row.period.start.isoformat()
    status, usage, cumulative, overage = row.status, row.usage, row.cumulative, row.overage
    is_open = key == open_period
    return {
        "key": key,
        "period": str(row.period),
        "status": status.value,
        "status_label": status.label,
        "usage": number(usage),
        "cumulative": number(cumulative),
        "cumulative_differs": cumulative != usage,
        "limit": number(row.limit),
        "short_limit": compact(row.limit),
        "overage": number(overage) if overage else "",
        "is_red": row.is_red,
        "notes": _notes(row),
        "is_open": is_open,
        "by_app": row.by_app if is_open else [],
    }


def _notes(row: ReportRow) -> list[str]:
    notes = []
    if row.period.is_cut:
        note = f"Part of a month. All of {row.period.start:%B}: {number(row.month_usage)}."
        if row.left_out:
            note += " Not in cumulative usage: a contract year counts twelve months."
        if row.is_shared:
            note += " Two contracts share this month, against the larger limit."
        notes.append(note)
    for before, after in pairwise(row.steps):
        if after.limit != before.limit:
            limits = f"from {number(before.limit)} to {number(after.limit)}"
            notes.append(f"The limit rises {limits} on {day(after.period.start)}.")
    if earlier := row.overage_before_raise:
        note = f"{number(earlier)} of the overage arose before the limit was raised."
        notes.append(note if row.is_over else f"{note} {number(row.remaining)} left.")
    if apart := row.counted.not_billable(row.meter, row.period):
        apps = "; ".join(f"{app} {number(usage)}" for app, usage in apart)
        notes.append(f"Not billable, and not included: {apps}.")
    for revision in row.revisions:
        was = number(revision.previous_usage)
        notes.append(f"Was {was}. Revised on {day(revision.at)} by {revision.reason}.")
    return notes
