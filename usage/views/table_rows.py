"""The table's rows as text. A template's filters are slow over years of them."""

from collections.abc import Iterator, Sequence

from common.formats import compact, day, number
from usage.reporting.report import Row


def table_lines(rows: Sequence[Row], open_period: str | None) -> Iterator[dict[str, object]]:
    """Newest first."""
    for row in reversed(rows):
        key, status = row.period.start.isoformat(), row.status
        cumulative = row.cumulative
        yield {
            "key": key,
            "period": str(row.period),
            "status": status.value,
            "status_label": status.label,
            "usage": number(row.usage),
            "cumulative": number(cumulative),
            "carries": cumulative != row.usage,
            "limit": number(row.limit),
            "short_limit": compact(row.limit),
            "overage": number(row.overage) if row.overage else "",
            "notes": list(_notes(row)),
            "is_open": key == open_period,
            "row": row,
        }


def _notes(row: Row) -> Iterator[str]:
    if row.period.is_cut:
        said = [f"Part of a month. All of {row.period.start:%B}: {number(row.month_usage)}."]
        if row.left_out:
            said.append("Not in cumulative usage: a contract year counts twelve months.")
        if row.shared:
            said.append("Two contracts share this month, against the larger limit.")
        yield " ".join(said)
    for correction in row.corrections:
        revised = f"Revised on {day(correction.at)} by {correction.cause}."
        yield f"Was {number(correction.was)}. {revised}"
