"""Splitting a whole into parts that add up to it exactly."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from common.quantities import Quantity


def split(whole: Decimal, weights: Sequence[Quantity], places: int) -> list[Decimal]:
    """1.00 by the weights 1, 1 and 1 is 0.34, 0.33 and 0.33.

    Each part is rounded down. What that leaves over goes to the parts that lost the most by it.
    """
    units = int(Fraction(whole) * 10**places)
    total = sum(map(Fraction, weights))
    if not total:
        return [Decimal(f"0e-{places}")] * len(weights)
    exact = [units * Fraction(weight) / total for weight in weights]
    parts = [int(each) for each in exact]
    by_loss = sorted(range(len(parts)), key=lambda index: parts[index] - exact[index])
    for index in by_loss[: units - sum(parts)]:
        parts[index] += 1
    return [Decimal(f"{part}e-{places}") for part in parts]
