"""Warnings about a column of events that is probably not what it is taken for."""

import re

from accounts.directory import OrganizationDirectory
from common.databases.sql import Sql
from common.databases.workspace import Workspace
from common.messages import Message
from plans.models import Meter
from usage.intake.mapping import ColumnMapping
from usage.metering.event_queries import matching_events

SAMPLE_ROWS = 50_000
# A column with one of these in its name probably holds the field.
NAME_HINTS = {
    "device": ("device",),
    "user": ("user_id", "userid", "customer", "distinct_id"),
    "id": ("event_id", "message_id", "uuid"),
}
QUANTITY_NAME = re.compile(
    r"(^|[_.])(qty|quantity|count|usage|units|calls|requests|tokens|hours|minutes|bytes|[mgt]b)($|[_.])"
)
# These are as often money. They are doubted only where the vendor sells a quantity of the events.
VAGUE_QUANTITY_NAME = re.compile(
    r"amount|value|volume|size|duration|seconds|menge|anzahl|수량|数量"
)
ZONE_NAMES = ("timezone", "time_zone", "tz", "utc_offset", "zone")
TIME_WITHOUT_ZONE = re.compile(r"(^|[ T])\d\d?:\d\d[:.\d]*( [AP]M)?$")
MODEL_NAME = (
    r"(?i)(iphone|ipad|ios|android|pixel|galaxy|sm-|mobile|desktop|tablet|phone|web|pc|mac)"
    r"([ ,a-z][\w ,]{0,14}|\d\d?(,\d)?)?"
)


def doubtful_columns(workspace: Workspace, mapping: ColumnMapping, rows: Sql) -> list[Message]:
    sample = Sql(f"(FROM $rows LIMIT {SAMPLE_ROWS})", rows=rows)
    return [
        *_missing_identity(workspace, mapping, sample),
        *_shared_ids(workspace, mapping, sample),
        *_model_as_device(workspace, mapping, sample),
        *_unread_quantity(workspace, mapping, sample),
        *_unread_zone(workspace, mapping, sample),
    ]


def _missing_identity(workspace: Workspace, mapping: ColumnMapping, sample: Sql) -> list[Message]:
    warnings = []
    for field, hints in NAME_HINTS.items():
        if field in mapping.columns:
            continue
        for name, index in mapping.properties.items():
            if any(hint in name for hint in hints):
                heading = mapping.table.headings[index]
                warnings.append(
                    Message("column_may_be_field", heading=heading, field=field, name=name)
                )
    fields = [field for field in ("device", "user") if field in mapping.columns]
    if not fields:
        needs_no_warning = warnings or _only_counts_amounts(mapping)
        return warnings if needs_no_warning else [Message("no_identity_column")]
    query = 'SELECT count(*) > 0 AND count(coalesce(device, "user")) = 0 FROM $sample'
    if workspace.value(query, sample=sample):
        warnings.append(Message("identity_always_blank", fields=fields))
    return warnings


def _only_counts_amounts(mapping: ColumnMapping) -> bool:
    """Whether every contracted meter is a sum or a peak, which needs no device or user."""
    meters = Meter.objects.filter(allowances__isnull=False)
    if organization := OrganizationDirectory().find(mapping.given.get("organization", "")):
        meters = Meter.objects.contracted_by(organization.pk)
    kinds = set(meters.order_by().values_list("kind", flat=True).distinct())
    return bool(kinds) and kinds <= {Meter.Kind.SUM, Meter.Kind.PEAK}


def _shared_ids(workspace: Workspace, mapping: ColumnMapping, sample: Sql) -> list[Message]:
    """Warns if `id` looks like an order's or a customer's, so that events would be dropped.

    Real duplicates have the same content and nearly the same time. These rows do not.
    """
    if "id" not in mapping.columns:
        return []
    [(ids, with_other_content, with_other_times, example, dropped, row_count)] = workspace.run(
        """
        SELECT count(*), count(*) FILTER (other_content), count(*) FILTER (other_times),
            min(id) FILTER (other_content OR other_times), sum(copies), sum(copies + 1)
        FROM (
            SELECT id, count(*) - 1 AS copies,
                max(time) - min(time) > INTERVAL 1 HOUR AS other_times,
                count(DISTINCT (event, device, "user", quantity, billionths)) > 1 AS other_content
            FROM $sample WHERE id IS NOT NULL GROUP BY app, id
        )
        """,
        sample=sample,
    )
    if with_other_content * 100 > ids or with_other_times * 10 > ids:
        return [Message("ids_shared", example=example, dropped=dropped, rows=row_count)]
    return []


def _model_as_device(workspace: Workspace, mapping: ColumnMapping, sample: Sql) -> list[Message]:
    if "device" not in mapping.columns:
        return []
    [(devices, users, row_count, model_rows, commonest)] = workspace.run(
        """
        SELECT count(DISTINCT device), count(DISTINCT "user"), count(*),
            count(*) FILTER (regexp_full_match(device, $model)), mode(device)
        FROM $sample WHERE device IS NOT NULL
        """,
        model=MODEL_NAME,
        sample=sample,
    )
    is_shared_by_many = users >= 10 and users >= 3 * devices
    is_named_like_models = row_count >= 5 and model_rows * 2 > row_count
    if is_shared_by_many or is_named_like_models:
        return [Message("device_is_a_model", devices=devices, rows=row_count, example=commonest)]
    return []


def _unread_quantity(workspace: Workspace, mapping: ColumnMapping, sample: Sql) -> list[Message]:
    names = [name for name in mapping.properties if QUANTITY_NAME.search(name)]
    if "quantity" in mapping.columns:
        return []
    sold_words = words_of_own_meters()
    vague_names = [name for name in mapping.properties if may_name_a_quantity(name, sold_words)]
    if vague_names and not names and _quantity_is_sold(workspace, sample):
        names = vague_names
    if not names:
        return []
    if Meter.objects.filter(field__in=names).exists():
        return []  # A meter reads that property itself.
    warnings = []
    for name in names:
        [(is_numeric, example)] = workspace.run(
            r"""
            SELECT 2 * count(*) FILTER (is_number) > count(text),
                max(text) FILTER (is_number AND text != '1')
            FROM (
                SELECT properties[$name] AS text, regexp_full_match(text, '\d[\d., ]*') AS is_number
                FROM $sample
            )
            """,
            name=name,
            sample=sample,
        )
        if is_numeric and example:
            heading = mapping.table.headings[mapping.properties[name]]
            warnings.append(Message("quantity_unread", heading=heading, name=name, example=example))
    return warnings


def words_of_own_meters() -> set[str]:
    """The words in the names of the vendor's own meters of quantities.

    With a meter called "Pages printed", a column `pages` probably holds the quantity.
    """
    meters = Meter.objects.filter(built_in=False, field="quantity")
    return {word for names in meters.values_list("code", "name", "unit") for word in _words(*names)}


def may_name_a_quantity(name: str, sold_words: set[str]) -> bool:
    return bool(VAGUE_QUANTITY_NAME.search(name)) or set() < _words(name) <= sold_words


def _words(*texts: str) -> set[str]:
    return {word.removesuffix("s") for word in re.findall(r"[^\W_]+", " ".join(texts).lower())}


def _quantity_is_sold(workspace: Workspace, sample: Sql) -> bool:
    """Whether a meter of the vendor's own reads the quantity of any of these events."""
    return any(
        workspace.run("FROM ($events) LIMIT 1", events=matching_events(meter, sample))
        for meter in Meter.objects.filter(built_in=False, field="quantity")
    )


def _unread_zone(workspace: Workspace, mapping: ColumnMapping, sample: Sql) -> list[Message]:
    """Finds a column of time zones beside times that state none, and so are taken as UTC."""
    names = [name for name in ZONE_NAMES if name in mapping.properties]
    if not names or workspace.value("SELECT current_setting('TimeZone')") != "UTC":
        return []
    zone = workspace.value(
        """
        SELECT min(zone) FROM (SELECT properties[$name] AS zone FROM $sample)
        WHERE NOT regexp_full_match(zone, $utc)
        """,
        name=names[0],
        sample=sample,
        utc=r"(?i)(etc/)?(utc|gmt|z|[+-]?0[0:]*)",
    )
    (folder := workspace.folder / "first rows").mkdir(exist_ok=True)
    first_times = workspace.run(
        f"SELECT trimmed(c{mapping.first_column('time')}) FROM ($rows)",
        rows=mapping.table.read_with_line_numbers(folder, limit=5),
    )
    has_local_time = any(TIME_WITHOUT_ZONE.search(text or "") for (text,) in first_times)
    heading = mapping.table.headings[mapping.properties[names[0]]]
    return (
        [Message("zone_column_unread", heading=heading, zone=zone)]
        if zone and has_local_time
        else []
    )
