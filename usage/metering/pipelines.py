"""Noting what each data pipeline did in a month, for the list under the pipelines meter."""

from datetime import UTC

from usage.metering.inputs import LoadedMonth
from usage.models import PipelineMonth

PIPELINE_VERDICTS = """
    SELECT pipeline, max(time), CASE
        WHEN bool_or(ad_cost AND quantity > 0 AND NOT free) THEN 'counts'
        WHEN bool_or(ad_cost AND quantity > 0) THEN 'free'
        WHEN bool_or(ad_cost) THEN 'empty'
        WHEN bool_or(kind = 'behavior') THEN 'behavior'
        ELSE 'other'
    END
    FROM (
        SELECT *, coalesce(kind, 'ad_cost') = 'ad_cost' AS ad_cost,
            coalesce(stage, '') IN ('alpha', 'beta') AS free
        FROM $events WHERE event = 'pipeline_import' AND pipeline IS NOT NULL
    ) GROUP BY pipeline
"""


def pipeline_months(month: LoadedMonth) -> list[PipelineMonth]:
    """An unsaved row for each pipeline that imported in this month."""
    rows = month.workspace.run(PIPELINE_VERDICTS, events=month.events)
    return [
        PipelineMonth(
            app=month.inputs.app,
            month=month.inputs.month,
            name=name,
            last_import=last_import.replace(tzinfo=UTC),
            verdict=verdict,
        )
        for name, last_import, verdict in rows
    ]
