from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from accounts.models import Organization
from common.csv_export import Rows
from usage.models import PipelineMonth


@dataclass(frozen=True)
class Pipeline:
    latest: PipelineMonth
    month: date

    @property
    def counts(self) -> bool:
        return (self.latest.month, self.latest.verdict) == (
            self.month,
            PipelineMonth.Verdict.COUNTS,
        )

    @property
    def why(self) -> str:
        if self.latest.month < self.month:
            return f"It imported nothing in {self.month:%B}."
        return self.latest.get_verdict_display()


def pipelines(organization: Organization, month: date) -> list[Pipeline]:
    """Every pipeline seen by the end of this month, those that count in it first."""
    seen = PipelineMonth.objects.filter(app__organization=organization, month__lte=month)
    latest = {(row.app_id, row.name): row for row in seen.select_related("app").order_by("month")}
    listed = (Pipeline(row, month) for row in latest.values())
    return sorted(listed, key=lambda p: (not p.counts, p.latest.name.casefold(), p.latest.app_id))


def pipelines_table(listed: Iterable[Pipeline]) -> Rows:
    yield "month", "app", "pipeline", "last_import", "counts", "why"
    for pipeline in listed:
        row, counts = pipeline.latest, "yes" if pipeline.counts else "no"
        when = f"{row.last_import:%Y-%m-%d %H:%M:%S}"
        yield f"{pipeline.month:%Y-%m}", row.app.name, row.name, when, counts, pipeline.why
