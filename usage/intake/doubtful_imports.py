"""Warnings that come from comparing a stored import with the customer's apps and contracts."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import pairwise

from django.db.models import BigIntegerField, Exists, F, OuterRef
from django.db.models.functions import Coalesce

from accounts.models import App
from accounts.names import name_key
from common.databases.workspace import open_workspace
from common.dates import DAY, month_end
from common.formats import number
from common.messages import Message
from contracts.models import Contract
from plans.models import Meter
from usage.metering.event_queries import reads_a_property, unreadable_amounts
from usage.metering.hidden_usage import hidden_with_import
from usage.metering.kinds import KINDS
from usage.models import EventFile, ReportedFigure, UsageImport
from usage.storage.event_format import read_event_files
from usage.storage.local_files import event_paths

SUSPICIOUS_APP_COUNT = 100
MAX_WARNINGS_OF_A_KIND = 5


def about_new_apps(new_apps: list[App], import_number: int) -> list[Message]:
    warnings = []
    for organization, count in Counter(app.organization for app in new_apps).items():
        if count >= SUSPICIOUS_APP_COUNT:
            warnings.append(
                Message(
                    "many_apps_created",
                    organization=organization,
                    count=count,
                    number=import_number,
                )
            )
        else:
            new_names = [app.name for app in new_apps if app.organization == organization]
            warnings += similar_names(new_names, organization.apps.values_list("name", flat=True))
    return warnings


def similar_names(new_names: Iterable[str], all_names: Iterable[str]) -> list[Message]:
    """Finds "Shop" and "Shop.", or "Newsreader" and "Newsreeder", but not "App 1" and "App 2"."""
    by_digits: dict[str, dict[str, str]] = defaultdict(dict)
    for name in all_names:
        by_digits[_digits(name)][name] = _letters(name)
    pairs = set()
    for name in new_names:
        others = {
            letters: each for each, letters in by_digits[_digits(name)].items() if each != name
        }
        for letters in get_close_matches(_letters(name), others, n=1, cutoff=0.88):
            pairs.add(tuple(sorted((name, others[letters]))))
    return [Message("apps_similar", one=one, other=other) for one, other in sorted(pairs)][
        :MAX_WARNINGS_OF_A_KIND
    ]


def about_spread_figures(usage_import: UsageImport) -> list[Message]:
    """Warns of a month's figure that falls partly outside any contract.

    A total of 300 for June is spread as 10 a day, so a contract from June 21 counts only 100.
    """
    spread = ReportedFigure.objects.from_import(usage_import).filter(first_day__lt=F("last_day"))
    months = set(spread.values_list("app__organization", "month"))
    contracts = Contract.objects.signed().filter(organization__in={pk for pk, _ in months})
    by_organization = defaultdict(list)
    for contract in contracts:
        by_organization[contract.organization_id].append(contract)
    warnings = []
    for organization_id, month in sorted(months):
        own = by_organization[organization_id]
        for contract in own:
            for edge, outside in (
                (contract.start, contract.start - DAY),
                (contract.end, contract.end + DAY),
            ):
                is_in_month = month <= min(edge, outside) and max(edge, outside) <= month_end(month)
                if is_in_month and not any(outside in other.span for other in own):
                    warnings.append(
                        Message("figure_spread_outside_contract", month=month, contract=contract)
                    )
    return warnings[:MAX_WARNINGS_OF_A_KIND]


def about_replaced_figures(usage_import: UsageImport) -> list[Message]:
    """Warns if two files or sheets of one import report the same days.

    The later figure replaces the earlier, though someone with a file per region expects their sum.
    """
    figures = ReportedFigure.objects.from_import(usage_import).annotate(
        meter_or_none=Coalesce("meter", 0, output_field=BigIntegerField())
    )
    same = ("app", "month", "measure", "channel", "meter_or_none")
    later = figures.filter(
        source__gt=OuterRef("source"),
        first_day__lte=OuterRef("last_day"),
        last_day__gte=OuterRef("first_day"),
        **{name: OuterRef(name) for name in same},
    )
    if usage_import.sources.count() > 1 and (replaced := figures.filter(Exists(later)).first()):
        return [Message("figures_replaced_in_import", figure=replaced)]
    return []


def about_falling_totals(usage_import: UsageImport) -> list[Message]:
    """Warns if a total falls within a month, on a meter like MAU.

    Such totals are read as the month to date. So 500 on June 1 and 450 on June 2 are a mistake.
    """
    kinds = [code for code, kind in KINDS.items() if not kind.is_additive]
    figures = ReportedFigure.objects.from_import(usage_import).filter(meter__kind__in=kinds)
    in_order = figures.select_related("meter").order_by("app", "meter", "month", "last_day")
    for before, after in pairwise(in_order.iterator()):
        is_same_month = (before.app_id, before.meter, before.month) == (
            after.app_id,
            after.meter,
            after.month,
        )
        if is_same_month and before.last_day < after.last_day and after.amount < before.amount:
            day = after.month.replace(day=after.last_day)
            figure_texts = {"before": number(before.amount), "after": number(after.amount)}
            return [
                Message("total_falls", app=after.app, meter=after.meter, day=day, **figure_texts)
            ]
    return []


def about_hidden_usage(usage_import: UsageImport) -> list[Message]:
    hidden = hidden_with_import(usage_import)
    warnings = [each.message for each in hidden[:MAX_WARNINGS_OF_A_KIND]]
    if more := len(hidden) - len(warnings):
        warnings.append(Message("more_usage_hidden", count=more))
    return warnings


def about_unreadable_values(usage_import: UsageImport) -> list[Message]:
    """Finds events whose property a contracted meter sums or takes the peak of, but cannot read."""
    files = EventFile.objects.from_import(usage_import)
    owners = files.values("app__organization")
    warnings = []
    for meter in Meter.objects.filter(allowances__contract__organization__in=owners).distinct():
        if not reads_a_property(meter):
            continue
        theirs = files.filter(app__organization__contracts__allowances__meter=meter).distinct()
        with open_workspace() as workspace:
            events = read_event_files(workspace, event_paths(theirs))
            [(count, example)] = workspace.run(unreadable_amounts(meter, events))
        if count:
            warnings.append(
                Message("values_unreadable", meter=meter, events=count, example=example)
            )
    return warnings


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name_key(name))


def _digits(name: str) -> str:
    return re.sub(r"\D", "", name)
