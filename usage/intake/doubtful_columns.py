"""Warnings about a column of events that is probably not what it is taken for."""

import re

from common.messages import Message
from common.sql import Sql
from common.workspace import Workspace
from plans.models import Meter
from usage.intake.mapping import ColumnMapping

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
        return warnings or [Message("no_identity_column")]
    query = 'SELECT count(*) > 0 AND count(coalesce(device, "user")) = 0 FROM $sample'
    if workspace.value(query, sample=sample):
        warnings.append(Message("identity_always_blank", fields=fields))
    return warnings


def _shared_ids(workspace: Workspace, mapping: ColumnMapping, sample: Sql) -> list[Message]:
    """Finds an `id` that is an order's or a customer's. A retry has the same content and time."""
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
    if "quantity" in mapping.columns or not names:
        return []
    if Meter.objects.filter(field__in=names).exists():
        return []  # A meter reads that property itself.
    warnings = []
    for name in names:
        [(is_numeric, example)] = workspace.run(
            r"""
            SELECT bool_and(regexp_full_match(text, '\d[\d., ]*')), max(text) FILTER (text != '1')
            FROM (SELECT properties[$name] AS text FROM $sample)
            """,
            name=name,
            sample=sample,
        )
        if is_numeric and example:
            heading = mapping.table.headings[mapping.properties[name]]
            warnings.append(Message("quantity_unread", heading=heading, name=name, example=example))
    return warnings
