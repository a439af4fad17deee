"""How busy each day is, for made-up usage that looks like real usage."""

from datetime import date
from math import exp, sqrt
from random import Random

from common.dates import DAY, month_of
from contracts.periods import Span

Months = dict[date, int]  # Each month's usage as a percentage of a usual month's.

CAMPAIGN_CHANCE = 0.04  # Of one starting on any day.


def day_shares(name: str, months: Months, today: date, weekend: float) -> dict[date, float]:
    """Each day's usage up to today, as a share of a usual month's. A name always gives the same.

    `weekend` is a weekend day's size against a weekday's. On top of that come some noise, a slow
    drift, and campaigns that fade over a few days.
    """
    random = Random(name)
    drift = campaign = 0.0
    shares = {}
    for day in Span(min(months), today).dates():
        drift = 0.85 * drift + random.gauss(0, 0.025)
        campaign = random.uniform(0.3, 0.7) if random.random() < CAMPAIGN_CHANCE else campaign / 2
        size = (weekend if day.weekday() >= 5 else 1) * 7 / (5 + 2 * weekend)
        size *= exp(drift + random.gauss(0, 0.04)) * (0.96 + campaign)
        shares[day] = size * months[month_of(day)] / 100 / 30.4
    return shares


def active_so_far(shares: dict[date, float]) -> dict[date, float]:
    """The month to date for a count of people. Regulars come early, so later days add fewer."""
    running: dict[date, float] = {}
    for day, share in shares.items():
        before = running[day - DAY] if day.day > 1 else 0
        running[day] = before + share * 3.15 / sqrt(day.day)  # A whole month comes to about 1.
    return running
