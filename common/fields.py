"""Model fields, and the bounds of what the database stores."""

from decimal import Decimal
from typing import Any

from django.db import models

MAX_INTEGER = 2**63 - 1  # The most that a BigIntegerField, or a BIGINT in DuckDB, can hold.


class AmountField(models.Field[Any, Any]):
    """An amount of money, stored as text because SQLite would store a number as a float."""

    def get_internal_type(self) -> str:
        return "TextField"

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def from_db_value(self, value: str | None, *context: Any) -> Decimal | None:
        return self.to_python(value)

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else f"{Decimal(value):f}"
