"""Storing the totals that are sent to the API. They are checked by the same rules as a file's."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

from django.utils import timezone

from common.formats import quoted
from common.messages import Message
from common.quantities import plain
from plans.models import Meter
from usage.intake.bad_rows import EXAMPLES_SHOWN, BadRows
from usage.intake.figures import FigureRow
from usage.intake.layouts import TOTALS
from usage.intake.names import NameChecker
from usage.intake.owners import Owners
from usage.intake.pending import PendingSource, SavedImport, save_import
from usage.intake.rules import first_broken_rule
from usage.models import ReportedFigure, SourceFile, UsageImport

# It has `organization`, `app`, `meter`, `quantity`, and a `date` or a `month` like "2025-01".
Total = Mapping[str, Any]

SOURCE_NAME = "totals"


def import_totals(name: str, totals: Sequence[Total]) -> SavedImport:
    """Stores them as one import with this name, all or nothing."""
    owners = Owners()
    names = NameChecker(owners.directory, given={})
    now = timezone.now()
    numbered = list(enumerate(totals, start=1))
    problems = []
    for number, total in numbered:
        if problem := _find_problem(number, total, names, now):
            problems.append(problem)
    if problems:
        raise BadRows(len(problems), problems[:EXAMPLES_SHOWN])

    meters = Meter.objects.in_bulk(field_name="code")
    rows = [
        FigureRow(
            line=number,
            place=_place(number),
            owner=owners.get(total["organization"], total["app"]),
            day=total.get("date"),
            month=_parse_month(total["month"]) if "month" in total else None,
            quantities={ReportedFigure.Measure.TOTAL: total["quantity"]},
            meter=meters[total["meter"]],
        )
        for number, total in numbered
    ]
    pending = PendingSource(SourceFile(name=SOURCE_NAME, kind=SourceFile.Kind.TOTALS))
    pending.add_figures(rows)
    return save_import(UsageImport(name=name, method=UsageImport.Method.HTTP), [pending], owners)


def _find_problem(number: int, total: Total, names: NameChecker, now: datetime) -> Message | None:
    def problem_in(field: str, problem: Message) -> Message:
        value = str(total.get(field, ""))
        place = f"{_place(number)}, column {quoted(field)}, value {quoted(value)}"
        return Message("problem_at", place=place, problem=problem)

    row = {**total, "quantity": str(plain(total["quantity"]))}
    if "month" in total:
        try:
            row["month"] = _parse_month(total["month"])
        except ValueError:
            return problem_in("month", Message("not_a_time", field="month", example="2025-01"))
    rule = first_broken_rule(TOTALS.rules, [row], now)
    if rule:
        return problem_in(rule.field, rule.message(str(total.get(rule.field, ""))))
    for field in ("organization", "app", "meter"):
        for problem in names.problems(field, [total[field]]).values():
            return problem_in(field, problem)
    return None


def _parse_month(text: str) -> date:
    return date.fromisoformat(f"{text}-01")


def _place(number: int) -> str:
    return f"{SOURCE_NAME}, item {number}"
