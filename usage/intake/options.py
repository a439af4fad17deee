from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    """What the person importing says about their files. Each is a flag of `import_usage`."""

    org: str | None = None
    app: str | None = None
    event: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # A field, and the column it is in.
    format: str | None = None
    timezone: str = "UTC"
    date_order: str | None = None
    skip_bad_rows: bool = False
    distinct: bool = False
