"""The counting rules again, as plainly as Python can say them, to check the SQL against."""

from collections import Counter, namedtuple
from datetime import timedelta

Event = namedtuple("Event", "time event device user quantity channel medium id")


def month(event):
    return event.time.replace(day=1, hour=0, minute=0)


def once_each(files):
    files = [[Event(**row) for row in file] for file in files]
    without_ids = Counter()
    for file in files:
        without_ids |= Counter(event for event in file if not event.id)
    with_ids = [event for file in files for event in file if event.id]
    earliest = {}
    # A blank sorts last.
    for event in sorted(with_ids, key=lambda e: ["\uffff" if v == "" else v for v in e]):
        start = month(event)
        before = (e for e in with_ids if start - timedelta(7) <= e.time < start)
        if event.id not in {e.id for e in before}:
            earliest.setdefault((event.id, start), event)
    return [*without_ids.elements(), *earliest.values()]


def active_users(events, needed):
    ignored = ("uninstall", "send", "pipeline_import")
    active = [e for e in events if e.medium == "app" and e.event not in ignored]
    with_devices = {e.user for e in active if e.device}
    seen = Counter(
        ("device", e.device) if e.device else ("user", e.user)
        for e in active
        if e.device or (e.user and e.user not in with_devices)
    )
    return sum(times >= needed for times in seen.values())


METERS = {
    "mau": lambda events: active_users(events, 1),
    "mau_repeat": lambda events: active_users(events, 2),
    "data_points": lambda events: sum(
        e.quantity for e in events if e.event not in ("send", "pipeline_import")
    ),
    "attributed_installs": lambda events: sum(
        e.event == "install" and e.channel not in ("", "organic", "unattributed") for e in events
    ),
}


def monthly(meter, files):
    events = once_each(files)
    figures = {
        f"{start:%Y-%m-%d}": METERS[meter]([e for e in events if month(e) == start])
        for start in map(month, events)
    }
    return {start: figure for start, figure in figures.items() if figure}
