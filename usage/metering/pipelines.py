"""Noting what each data pipeline did in a month, for the list under the pipelines meter."""

from datetime import UTC

from common.databases.sql import Sql
from usage.metering.inputs import LoadedMonth
from usage.models import PipelineMonth

Verdict = PipelineMonth.Verdict
# Each import has a rank, and a pipeline gets the verdict of its best: the first of these.
VERDICTS = (Verdict.COUNTS, Verdict.FREE, Verdict.EMPTY, Verdict.BEHAVIOR, Verdict.OTHER)
IMPORTS = """
    SELECT pipeline, time, CASE
        WHEN coalesce(kind, 'ad_cost') != 'ad_cost' THEN if(kind = 'behavior', 3, 4)
        WHEN quantity = 0 THEN 2
        WHEN stage IN ('alpha', 'beta') THEN 1
        ELSE 0
    END AS rank
    FROM $events WHERE event = 'pipeline_import' AND pipeline IS NOT NULL
"""


def pipeline_months(month: LoadedMonth) -> list[PipelineMonth]:
    """An unsaved row for each pipeline that imported in this month."""
    table = month.workspace.create_table(
        Sql(
            """
            SELECT pipeline, max(time) AS time, min(rank) AS rank
            FROM ($imports $earlier) GROUP BY pipeline
            """,
            imports=Sql(IMPORTS, events=month.events),
            earlier=month.with_earlier("pipelines"),
        )
    )
    month.keep("pipelines", table)
    return [
        PipelineMonth(
            app=month.inputs.app,
            month=month.inputs.month,
            name=name,
            last_import=last_import.replace(tzinfo=UTC),
            verdict=VERDICTS[rank],
        )
        for name, last_import, rank in month.workspace.run("FROM $table", table=table)
    ]
