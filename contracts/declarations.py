"""Each thing that can be entered about a contract, declared once.

The forms, the contracts file, the API, the history and what Operations may see are all made from
these lists.
"""

from copy import deepcopy
from dataclasses import dataclass, replace

from django import forms
from django.core.validators import RegexValidator
from django.db import models

from common.number_fields import MoneyField, QuantityField
from contracts.fields import CodeField, CurrencyField, DayField
from plans.models import Bucket, Meter, Plan
from plans.prices import PRICE_FIELDS


class SupportPlan(models.TextChoices):
    STANDARD = "standard"
    PROFESSIONAL = "professional"


class FeePer(models.TextChoices):
    MONTH = "month", "Monthly"
    QUARTER = "quarter", "Quarterly"
    YEAR = "year", "Yearly"


@dataclass(frozen=True)
class Declaration:
    name: str
    field: forms.Field  # Its type, its label, and how it is checked wherever it is entered.
    can_be_amended: bool = False
    is_money: bool = True  # Operations see no money, so a term is hidden unless it says otherwise.
    api_help: str | None = None

    @property
    def public_name(self) -> str:
        """Its name in files and the API."""
        return "contract_id" if self.name == "reference" else self.name

    def optional(self) -> "Declaration":
        field = deepcopy(self.field)
        field.required = False
        return replace(self, field=field)


# Each is an attribute of `Terms` and a column of `Contract`. One that can be amended is also an
# attribute of `Stage` and `AmendmentTerms`, and a column of `Amendment`. Add a new term last.
CONTRACT_TERMS = (
    Declaration(
        "reference",
        forms.CharField(
            label="Contract ID",
            max_length=60,
            validators=[
                RegexValidator(
                    r"^\w[\w ./#:-]*\Z",
                    "Start with a letter or a digit, then use letters, digits, spaces and "
                    ". / # : - _",
                )
            ],
        ),
        is_money=False,
    ),
    Declaration(
        "plan",
        CodeField(Plan.objects.with_offers(), empty_label=None),
        can_be_amended=True,
        is_money=False,
    ),
    Declaration(
        "support_plan",
        forms.ChoiceField(choices=SupportPlan.choices, required=False),
        can_be_amended=True,
        is_money=False,
        api_help="standard or professional",
    ),
    Declaration("start", DayField(label="First day"), is_money=False),
    Declaration("end", DayField(label="Last day"), is_money=False),
    Declaration(
        "bucket",
        forms.ChoiceField(label="Pricing Bucket", choices=Bucket.choices, required=False),
        is_money=False,
        api_help="month or year",
    ),
    Declaration("currency", CurrencyField(required=False), is_money=False),
    Declaration(
        "fee", MoneyField(max_digits=15, decimal_places=3, required=False), can_be_amended=True
    ),
    Declaration(
        "data_points_per_unit",
        QuantityField(min_value=1, required=False),
        can_be_amended=True,
        is_money=False,
    ),
    Declaration(
        "fee_per",
        forms.ChoiceField(
            label="Fee is charged",
            choices=[("", "Per Pricing Bucket"), *FeePer.choices],
            required=False,
        ),
        is_money=False,
        api_help="month, quarter or year. Null follows `bucket`. If left out, it stays as it is.",
    ),
    Declaration(
        "fee_until",
        DayField(
            label="Fee kept until",
            required=False,
            help_text="Blank credits the days after the last.",
        ),
        is_money=False,
        api_help="Keeps the fee until a day after the end. If left out, it stays as it is.",
    ),
    Declaration(
        "invoice_from",
        DayField(required=False, help_text="Charges before this day count as billed elsewhere."),
        is_money=False,
    ),
    Declaration(
        "payment_days",
        forms.IntegerField(label="Days to pay", min_value=0, max_value=365, required=False),
        is_money=False,
        api_help="Null is the vendor's usual terms. If left out, it stays as it is.",
    ),
    Declaration(
        "po_number",
        forms.CharField(label="PO number", max_length=60, required=False),
        is_money=False,
        api_help="If left out, it stays.",
    ),
)
AMENDABLE = tuple(term.name for term in CONTRACT_TERMS if term.can_be_amended)

_METER = Declaration("meter", CodeField(Meter.objects.all(), required=False), is_money=False)
_LIMIT = Declaration("limit", QuantityField(label="Usage limit", required=False), is_money=False)
_PRICE = tuple(Declaration(name, field) for name, field in PRICE_FIELDS.items())

# An allowance in the first terms or, with `limit_from`, a later limit of one.
LIMIT_TERMS = (
    _METER,
    _LIMIT,
    Declaration(
        "limit_from",
        DayField(label="From", required=False),
        is_money=False,
        api_help="Makes this a later limit of the meter.",
    ),
    *_PRICE,
)
# An amendment's date, and what it changes apart from allowances.
AMENDMENT_TERMS = (
    Declaration("effective", DayField(label="Takes effect on"), is_money=False),
    Declaration(
        "note",
        forms.CharField(max_length=1000, required=False, help_text="Only staff see it."),
        is_money=False,
        api_help="Only Sales see it.",
    ),
    *(replace(term.optional(), api_help=None) for term in CONTRACT_TERMS if term.can_be_amended),
)
# What an amendment changes about one allowance.
ALLOWANCE_CHANGE_TERMS = (
    _METER,
    _LIMIT,
    *_PRICE,
    Declaration(
        "remove",
        forms.BooleanField(required=False),
        is_money=False,
        api_help="Takes the meter out of the contract.",
    ),
)
ALL_TERMS = CONTRACT_TERMS + LIMIT_TERMS + AMENDMENT_TERMS + ALLOWANCE_CHANGE_TERMS

# The columns of the first release's contracts file, in the order that its API has too. Never add
# to these: programs that were written then know of no others.
FIRST_COLUMNS = (
    "contract_id",
    "organization",
    "plan",
    "start",
    "end",
    "bucket",
    "meter",
    "limit",
    "support_plan",
    "data_points_per_unit",
    "currency",
    "fee",
    "overage_price",
    "price_per",
    "invoice_from",
    "limit_from",
    "draft",
)
# A file or a PUT that lacks one of the later terms leaves it as it is.
KEPT_IF_LEFT_OUT = tuple(
    term.name for term in CONTRACT_TERMS if term.public_name not in FIRST_COLUMNS
)
