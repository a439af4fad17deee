"""The rows of a contracts file that have an `effective` date."""

from dataclasses import replace

from contracts.amending import AmendmentRow
from contracts.terms import Terms

# What an amendment's row may leave to the stored amendment, if the file has no column for it.
OPTIONAL_FIELDS = ("support_plan", "fee", "data_points_per_unit", "note")


def with_stored_values(row: AmendmentRow, stored: Terms | None, absent: set[str]) -> AmendmentRow:
    """Fills in the columns that the file lacks from the stored amendment of the row's date."""
    amendment = stored.amendment_of(row.effective) if stored else None
    if amendment is None:
        return row
    values = {name: getattr(amendment, name) for name in OPTIONAL_FIELDS}
    changes = [each for each in amendment.allowances if row.meter in (None, each.meter)]
    if len(changes) == 1:
        if changes[0].price:
            values["overage_price"], values["price_per"] = changes[0].price
        if changes[0].remove and row.meter and row.limit is None:
            values["remove"] = True
    return replace(row, **{name: value for name, value in values.items() if name in absent})
