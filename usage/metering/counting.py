"""Counting one app's month from its inputs. Nothing here reads or writes the database."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from plans.models import PIPELINE_METERS, Meter
from usage.metering.days import Days
from usage.metering.inputs import MonthInputs
from usage.metering.kinds import kind_of
from usage.metering.pipelines import pipeline_months
from usage.metering.progress import CountProgress
from usage.metering.tallies import Tally
from usage.models import PipelineMonth
from usage.storage.files import SavedFile

NO_FILE = SavedFile(path="", checksum="")


@dataclass
class CountResult:
    days: dict[Meter, Days]  # A meter with neither usage nor totals is left out.
    tallies: dict[Meter, Tally]
    progress: CountProgress
    carried_out: SavedFile = NO_FILE  # The balance file for the next month.
    pipelines: list[PipelineMonth] = field(default_factory=list)


def count(
    inputs: MonthInputs,
    save_carried_out: Callable[[Path], SavedFile],
    progress: CountProgress | None = None,
) -> CountResult:
    """Folds what is new into `progress`, which by default is nothing. It may raise CannotFoldError.

    `save_carried_out` is given the balance file while it still exists, and stores it.
    """
    has_events = inputs.stored.files or inputs.carried_in
    if not (inputs.meters and has_events):
        tallies = {meter: Tally() for meter in inputs.meters}
        return CountResult(_daily_usage(inputs, tallies), tallies, CountProgress())

    with inputs.load(progress) as month:
        tallies = {meter: kind_of(meter).tally(month) for meter in inputs.meters}
        result = CountResult(_daily_usage(inputs, tallies), tallies, month.progress)
        if any(meter.code in PIPELINE_METERS for meter in inputs.meters):
            result.pipelines = pipeline_months(month)
        for kind in map(kind_of, inputs.meters):
            if kind.carries_forward:
                file = kind.write_carried_out(month)
                result.carried_out = save_carried_out(file) if file else NO_FILE
                break  # The one file serves all of the month's balance meters.
    return result


def any_carries_forward(meters: Iterable[Meter]) -> bool:
    return any(kind_of(meter).carries_forward for meter in meters)


def _daily_usage(inputs: MonthInputs, tallies: dict[Meter, Tally]) -> dict[Meter, Days]:
    usage = {}
    for meter, tally in tallies.items():
        days = kind_of(meter).daily_usage(inputs, tally)
        if any(days) or inputs.totals(meter):
            usage[meter] = days
    return usage
