"""Splitting a whole into parts that add up to it exactly."""

from collections.abc import Sequence
from decimal import Decimal

from common.quantities import BILLION, Quantity


def split(whole: Decimal, weights: Sequence[Quantity], places: int) -> list[Decimal]:
    """1.00 by the weights 1, 1 and 1 is 0.34, 0.33 and 0.33.

    Each part is rounded down. What that leaves over goes to the parts that lost the most by it.
    """
    units = int(whole * 10**places)
    billionths = [int(weight * BILLION) for weight in weights]
    total = sum(billionths)
    if not total:
        return [Decimal(f"0e-{places}")] * len(weights)
    parts = [units * weight // total for weight in billionths]
    losses = [units * weight % total for weight in billionths]
    by_loss = sorted(range(len(parts)), key=lambda index: -losses[index])
    for index in by_loss[: units - sum(parts)]:
        parts[index] += 1
    return [Decimal(f"{part}e-{places}") for part in parts]
