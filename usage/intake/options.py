from dataclasses import dataclass

from common.tables.options import ReadOptions


@dataclass(frozen=True, kw_only=True)
class ImportOptions(ReadOptions):
    """What the person importing says about their files. Each is a flag of `import_usage`."""

    org: str | None = None
    app: str | None = None
    event: str | None = None
    meter: str | None = None
    format: str | None = None
    timezone: str | None = None
    time_format: str | None = None
    skip_bad_rows: bool = False
    distinct: bool = False
