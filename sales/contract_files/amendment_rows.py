"""The rows of a contracts file that have an `effective` date."""

from dataclasses import replace

from contracts.amending import AmendmentRow
from contracts.terms import Terms


def with_stored_values(row: AmendmentRow, stored: Terms | None, absent: set[str]) -> AmendmentRow:
    """Fills in the columns that the file lacks from the stored amendment of the row's date."""
    amendment = stored.amendment_of(row.effective) if stored else None
    if amendment is None:
        return row
    values = {"note": amendment.note, **amendment.new_values}
    changes = [each for each in amendment.allowances if row.get("meter") in (None, each.meter)]
    if len(changes) == 1:
        values |= changes[0].price_values
        if changes[0].remove and row.get("meter") and row.get("limit") is None:
            values["remove"] = True
    kept = {name: value for name, value in values.items() if name in absent}
    return replace(row, values=row.values | kept)
