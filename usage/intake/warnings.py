"""Warnings about an import that is valid, but probably not what was meant."""

from common.databases.sql import Sql
from common.databases.workspace import Workspace
from common.messages import Message
from usage.intake.doubtful_columns import doubtful_columns
from usage.intake.layouts import EVENTS
from usage.intake.mapping import ColumnMapping
from usage.intake.options import ImportOptions

KNOWN_MEDIUMS = ("app", "web", "wallet", "email", "sms", "open", "in_app", "message_center")
HAS_UNKNOWN_MEDIUM = f"medium NOT IN {KNOWN_MEDIUMS}"
IDENTIFIER_FIELDS = ("id", "device", "user")
# What various programs write for a missing value.
NULL_WORDS = (
    "NULL",
    "null",
    "NA",
    "N/A",
    "#N/A",
    "NaN",
    "nan",
    "None",
    "undefined",
    "\\N",
    "(not set)",
    "(none)",
    "unknown",
)
# AppsFlyer's name for any ad network that hides its own.
HAS_HIDDEN_CHANNEL = "channel = 'restricted'"


def warnings_about_rows(
    workspace: Workspace, mapping: ColumnMapping, options: ImportOptions, rows: Sql
) -> list[Message]:
    """The warnings about a file's rows. `rows` names the table or view that holds them."""
    warnings = list(mapping.table.warnings)
    if mapping.export_format:
        if mapping.export_format.zone_warning and not options.timezone:
            warnings.append(Message(mapping.export_format.zone_warning))
    elif mapping.layout is EVENTS:
        warnings += doubtful_columns(workspace, mapping, rows)
        warnings += _odd_identifiers(workspace, mapping, rows)
        warnings += _swallowed_rows(workspace, mapping, rows)
        warnings += _unknown_mediums(workspace, mapping, rows)
    if "channel" in mapping.filled_fields:
        query = f"SELECT count(*) FROM $rows WHERE {HAS_HIDDEN_CHANNEL}"
        if count := workspace.value(query, rows=rows):
            warnings.append(Message("channel_restricted", rows=count))
    return warnings


def warnings_about_http_events(workspace: Workspace, rows: Sql) -> list[Message]:
    """Finds events that belong to nobody, though they have a property like `device_id`."""
    names = workspace.run(
        """
        SELECT DISTINCT name FROM (
            SELECT unnest(map_keys(properties)) AS name FROM $rows
            WHERE device IS NULL AND "user" IS NULL
        ) WHERE regexp_full_match(name, '(device|user)([._]?id)?') LIMIT 3
        """,
        rows=rows,
    )
    return [Message("identity_in_property", name=name) for (name,) in names]


class SuspiciousRowDetector:
    """Notices whether any row of a streamed file calls for a warning, without a second read."""

    def __init__(self, workspace: Workspace, mapping: ColumnMapping) -> None:
        self.workspace = workspace
        self.mapping = mapping
        # A sequence is the one thing that a query can change while it streams rows elsewhere.
        self.sequence = workspace.unique_name("suspicious_rows")
        workspace.run(f"CREATE SEQUENCE {self.sequence}")

    def watch(self, rows: Sql) -> Sql:
        """A query for the same rows, which advances the sequence at each suspicious one."""
        conditions = [_is_odd_identifier(field) for field in _identifier_fields(self.mapping)]
        conditions.append(_holds_other_rows(self.mapping))
        if "medium" in self.mapping.columns:
            conditions.append(HAS_UNKNOWN_MEDIUM)
        if "channel" in self.mapping.filled_fields:
            conditions.append(HAS_HIDDEN_CHANNEL)
        is_suspicious = " OR ".join(conditions)
        return Sql(
            f"FROM ($rows) WHERE if({is_suspicious}, nextval('{self.sequence}') > 0, true)",
            rows=rows,
        )

    def saw_any(self) -> bool:
        return bool(self.workspace.value(f"SELECT nextval('{self.sequence}') > 1"))


def _odd_identifiers(workspace: Workspace, mapping: ColumnMapping, rows: Sql) -> list[Message]:
    warnings = []
    for field in _identifier_fields(mapping):
        query = f'SELECT min("{field}") FROM $rows WHERE {_is_odd_identifier(field)}'
        if example := workspace.value(query, rows=rows):
            warnings.append(Message("odd_identifier", field=field, value=example))
    return warnings


def _swallowed_rows(workspace: Workspace, mapping: ColumnMapping, rows: Sql) -> list[Message]:
    query = f"SELECT min(time) FROM $rows WHERE {_holds_other_rows(mapping)}"
    time = workspace.value(query, rows=rows)
    return [Message("rows_swallowed", time=time)] if time else []


def _unknown_mediums(workspace: Workspace, mapping: ColumnMapping, rows: Sql) -> list[Message]:
    if "medium" not in mapping.columns:
        return []
    query = f"SELECT count(*), min(medium) FROM $rows WHERE {HAS_UNKNOWN_MEDIUM}"
    [(count, example)] = workspace.run(query, rows=rows)
    return [Message("unknown_medium", rows=count, example=example)] if count else []


def _identifier_fields(mapping: ColumnMapping) -> list[str]:
    return [field for field in IDENTIFIER_FIELDS if field in mapping.columns]


def _is_odd_identifier(field: str) -> str:
    """SQL that finds a value like `NaN` or `12.0`. It tests the length first, for speed."""
    null_words = ", ".join(f"'{word}'" for word in NULL_WORDS)
    is_float = rf"""regexp_full_match("{field}", '\d+\.0')"""
    return f"""CASE
        WHEN strlen("{field}") < 10 THEN list_contains([{null_words}], "{field}") OR {is_float}
        WHEN suffix("{field}", '.0') THEN {is_float}
    END"""


def _holds_other_rows(mapping: ColumnMapping) -> str:
    """SQL that finds a value with whole rows inside it, as two stray quotes in a CSV file make."""
    table = mapping.table
    if not table.delimiter or "\n" not in table.special_characters:
        return "false"
    values = ["event", "device", '"user"', "id"]
    values += [f"map_values(properties)[{index + 1}]" for index in range(len(mapping.properties))]
    delimiter = f"chr({ord(table.delimiter)})"
    return " OR ".join(
        f"(contains({value}, chr(10)) "
        f"AND len(split({value}, {delimiter})) >= {len(table.headings)})"
        for value in values
    )
