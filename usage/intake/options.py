from collections.abc import Mapping
from dataclasses import dataclass, field

from common.tables.options import ReadOptions


@dataclass(frozen=True, kw_only=True)
class ImportOptions(ReadOptions):
    """What the person importing says about their files. Each is a flag of `import_usage`."""

    org: str | None = None
    app: str | None = None
    event: str | None = None
    # From `--map`: a field, and the heading of its column. A blank heading means no column.
    columns: Mapping[str, str] = field(default_factory=dict)
    format: str | None = None
    timezone: str | None = None
    skip_bad_rows: bool = False
    distinct: bool = False
