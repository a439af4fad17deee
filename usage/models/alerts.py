"""The migration `0001_initial` imports this module, and a released migration is never edited.

The alert models are in the `alerts` app.
"""


def usual_thresholds() -> list[int]:
    return [80, 100]
