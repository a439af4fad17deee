"""The kinds of meter. Each has one module, which owns all that differs between kinds."""

from plans.models import Meter
from usage.metering.kinds.balance import BalanceKind
from usage.metering.kinds.base import MeterKind
from usage.metering.kinds.installs import InstallsKind
from usage.metering.kinds.peak import PeakKind
from usage.metering.kinds.sum import SumKind
from usage.metering.kinds.unique import UniqueKind

KINDS: dict[str, type[MeterKind]] = {
    Meter.Kind.SUM: SumKind,
    Meter.Kind.UNIQUE: UniqueKind,
    Meter.Kind.PEAK: PeakKind,
    Meter.Kind.BALANCE: BalanceKind,
    Meter.Kind.INSTALLS: InstallsKind,
}


def kind_of(meter: Meter) -> MeterKind:
    return KINDS[meter.kind](meter)
