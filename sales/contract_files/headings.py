"""Finding which column of a contracts file holds what."""

from collections.abc import Mapping
from difflib import get_close_matches

from common.errors import Refusal
from common.messages import Message
from common.tables.base import Table
from common.tables.headings import heading_key
from contracts.declarations import FIRST_COLUMNS
from sales.contract_files.columns import COLUMNS, OTHER_HEADINGS, REQUIRED_COLUMNS

COLUMNS_BY_KEY = {heading_key(column): column for column in COLUMNS}


def known_heading_keys(chosen: Mapping[str, str]) -> set[str]:
    others = [heading for headings in OTHER_HEADINGS.values() for heading in headings]
    return set(map(heading_key, [*COLUMNS, *others, *chosen.values()]))


def find_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, int]:
    """Where in the table each column is. `chosen` has the headings that `--map` gives."""
    table.refuse_repeated_headings({*COLUMNS_BY_KEY, *map(heading_key, chosen.values())})
    free = {heading_key(heading): position for position, heading in enumerate(table.headings)}
    positions = _chosen_positions(table, chosen, free)
    free = {key: position for key, position in free.items() if position not in positions.values()}
    for column in COLUMNS:
        if heading_key(column) not in map(heading_key, chosen):
            keys = map(heading_key, (column, *OTHER_HEADINGS.get(column, ())))
            if found := [free[key] for key in keys if key in free]:
                positions[column] = found[0]

    if missing := [column for column in REQUIRED_COLUMNS if column not in positions]:
        table.refuse_missing_header()
        raise Refusal(
            "contract_columns_missing",
            file=table.name,
            missing=missing,
            headings=table.headings[:30],
        )
    # A misspelled `overage_price` would otherwise be left out, and the overage go unbilled.
    # Resembling a later column only brings a warning, since files had `notes` before `note` came.
    for heading, meant in _unknown_headings(table, positions).items():
        if meant in FIRST_COLUMNS and meant not in chosen:
            raise Refusal(
                "contract_column_misspelled", file=table.name, heading=heading, column=meant
            )
    return positions


def left_out_columns(table: Table, positions: dict[str, int]) -> list[Message]:
    return [
        Message("contract_column_left_out_misspelled", heading=heading, column=column)
        if column
        else Message("contract_column_left_out", heading=heading)
        for heading, column in _unknown_headings(table, positions).items()
    ]


def _chosen_positions(
    table: Table, chosen: Mapping[str, str], by_key: dict[str, int]
) -> dict[str, int]:
    positions = {}
    for field, heading in chosen.items():
        if heading_key(field) not in COLUMNS_BY_KEY:
            raise Refusal("contract_map_field_unknown", field=field, fields=COLUMNS)
        if heading and heading_key(heading) not in by_key:
            raise Refusal(
                "map_column_not_found",
                file=table.name,
                heading=heading,
                headings=table.headings[:30],
            )
        if heading:
            positions[COLUMNS_BY_KEY[heading_key(field)]] = by_key[heading_key(heading)]
    return positions


def _unknown_headings(table: Table, positions: dict[str, int]) -> dict[str, str | None]:
    """Each heading that is not read, with the absent column that it resembles."""
    absent_keys = COLUMNS_BY_KEY.keys() - set(map(heading_key, positions))
    unknown = {}
    for position, heading in enumerate(table.headings):
        if heading and position not in positions.values():
            similar = get_close_matches(heading_key(heading), absent_keys, n=1, cutoff=0.8)
            if "effective" in absent_keys and "effective" in heading_key(heading):
                similar = ["effective"]
            unknown[heading] = COLUMNS_BY_KEY[similar[0]] if similar else None
    return unknown
