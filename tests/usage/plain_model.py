"""The counting rules again, as plainly as Python can say them, to check the SQL against."""

from collections import Counter, namedtuple
from datetime import timedelta

from dateutil.relativedelta import relativedelta

from tests.usage import plain_balances

FIELDS = [
    "time",
    "event",
    "device",
    "user",
    "quantity",
    "channel",
    "medium",
    "pass",
    "pipeline",
    "kind",
    "stage",
    "id",
]
Event = namedtuple("Event", [name.replace("pass", "pass_") for name in FIELDS])


def month(event):
    return event.time.replace(day=1, hour=0, minute=0)


def once_each(files):
    files = [[Event(*(row.get(name, "") for name in FIELDS)) for row in file] for file in files]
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


def active_users(events, needed=1):
    ignored = ("uninstall", "send", "pipeline_import")
    active = [e for e in events if e.medium == "app" and e.event not in ignored]
    with_devices = {e.user for e in active if e.device}
    seen = Counter(
        ("device", e.device) if e.device else ("user", e.user)
        for e in active
        if e.device or (e.user and e.user not in with_devices)
    )
    return sum(times >= needed for times in seen.values())


def sent(events, *mediums):
    return sum(e.quantity for e in events if e.event == "send" and e.medium in mediums)


def notifications(events):
    shown = [e for e in events if (e.event, e.medium) == ("display", "in_app")]
    passes = [e for e in events if e.event in ("pass_install", "pass_update")]
    return sent(events, "app", "web", "message_center", "open") + sum(
        e.quantity for e in shown + passes
    )


def imports(events, *kinds):
    return [e for e in events if e.event == "pipeline_import" and e.pipeline and e.kind in kinds]


MONTHLY = {
    "mau": active_users,
    "mau_repeat": lambda events: active_users(events, 2),
    "mau_opened": lambda events: active_users([e for e in events if e.event == "open"]),
    "data_points": lambda events: sum(
        e.quantity for e in events if e.event not in ("send", "pipeline_import")
    ),
    "attributed_installs": lambda events: sum(
        e.event == "install" and e.channel not in ("", "organic", "unattributed") for e in events
    ),
    "notifications": notifications,
    "emails": lambda events: sent(events, "email"),
    "sms_messages": lambda events: sent(events, "sms"),
    "pipelines": lambda events: len(
        {
            e.pipeline
            for e in imports(events, "", "ad_cost")
            if e.quantity and e.stage not in ("alpha", "beta")
        }
    ),
    "pipeline_users": lambda events: len(
        {
            (e.pipeline, e.user, "" if e.user else e.device)
            for e in imports(events, "behavior")
            if e.user or e.device
        }
    ),
}


def figures(files, months):
    """Every built-in meter's figure in each of these months, zeros left out."""
    events = once_each(files)
    result = {}
    for start in months:
        end = start + relativedelta(months=1)
        own = [event for event in events if start <= event.time < end]
        counted = {meter: count(own) for meter, count in MONTHLY.items()}
        for meter, figure in (counted | plain_balances.figures(events, start, end)).items():
            result.setdefault(meter, {}).update({f"{start:%Y-%m-%d}": figure} if figure else {})
    return result
