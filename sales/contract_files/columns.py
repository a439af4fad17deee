"""The columns of the contracts file, which follow from the declared terms."""

from django import forms

from common.number_fields import MoneyField, QuantityField
from contracts.declarations import ALL_TERMS, FIRST_COLUMNS


def _columns_of_type(*types: type[forms.Field]) -> set[str]:
    return {term.public_name for term in ALL_TERMS if isinstance(term.field, types)}


# In the order in which they were released. A term in neither list gets a column after these.
LATER_COLUMNS = (
    "fee_per",
    "effective",
    "remove",
    "note",
    "fee_until",
    "payment_days",
    "po_number",
    "version",
)
COLUMNS = tuple(
    dict.fromkeys([*FIRST_COLUMNS, *LATER_COLUMNS, *(term.public_name for term in ALL_TERMS)])
)
REQUIRED_COLUMNS = ("contract_id", "organization", "plan", "start", "end")

# The headings that CRMs and the editor use. One is read only if the column's own name is absent.
OTHER_HEADINGS = {
    "contract_id": ("Contract Number", "Contract No", "Contract", "Deal ID"),
    "organization": (
        "Organisation",
        "Account Name",
        "Account",
        "Customer Name",
        "Customer",
        "Company",
    ),
    "plan": ("Plan Name",),
    "start": ("Start Date", "Contract Start Date", "Contract Start", "First Day"),
    "end": ("End Date", "Contract End Date", "Contract End", "Last Day"),
    "bucket": ("Pricing Bucket",),
    "meter": ("Pricing Unit",),
    "limit": ("Usage Limit",),
}

DATE_COLUMNS = _columns_of_type(forms.DateField)
NUMBER_COLUMNS = _columns_of_type(QuantityField, MoneyField)
MONEY_COLUMNS = sorted(_columns_of_type(MoneyField))
TEXT_COLUMNS = set(COLUMNS) - DATE_COLUMNS - _columns_of_type(forms.IntegerField, MoneyField)
YES_OR_NO_COLUMNS = _columns_of_type(forms.BooleanField)
# These take a code, like `mau`, or the name that pages show for it.
CODE_COLUMNS = _columns_of_type(forms.ChoiceField)
