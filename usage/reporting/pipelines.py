"""The list of data pipelines under the pipelines meter: which count in a month, and why."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from accounts.models import Organization
from common.downloads.csv_export import CsvRows
from usage.models import PipelineMonth


@dataclass(frozen=True)
class Pipeline:
    latest: PipelineMonth  # From the last month in which it imported, up to `month`.
    month: date

    @property
    def counts(self) -> bool:
        if not self.latest.app.is_billable_in(self.month):
            return False
        imported_this_month = self.latest.month == self.month
        return imported_this_month and self.latest.verdict == PipelineMonth.Verdict.COUNTS

    @property
    def why(self) -> str:
        if not self.latest.app.is_billable_in(self.month):
            return "Its app is not billable."
        if self.latest.month < self.month:
            return f"It imported nothing in {self.month:%B}."
        return self.latest.get_verdict_display()


def list_pipelines(organization: Organization, month: date) -> list[Pipeline]:
    """Every pipeline seen by the end of this month. Those that count in it come first."""
    rows = PipelineMonth.objects.for_organization(organization).filter(month__lte=month)
    latest = {(row.app_id, row.name): row for row in rows.select_related("app").order_by("month")}
    pipelines = [Pipeline(row, month) for row in latest.values()]
    pipelines.sort(
        key=lambda each: (not each.counts, each.latest.name.casefold(), each.latest.app_id)
    )
    return pipelines


def pipelines_table(pipelines: Iterable[Pipeline]) -> CsvRows:
    yield "month", "app", "pipeline", "last_import", "counts", "why"
    for pipeline in pipelines:
        yield (
            f"{pipeline.month:%Y-%m}",
            pipeline.latest.app.name,
            pipeline.latest.name,
            f"{pipeline.latest.last_import:%Y-%m-%d %H:%M:%S}",
            "yes" if pipeline.counts else "no",
            pipeline.why,
        )
