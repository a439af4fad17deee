"""The migration `0001_initial` imports this module, and a released migration is never edited.

The billing models are in the `billing` app.
"""

from common.fields import AmountField

__all__ = ["AmountField"]
