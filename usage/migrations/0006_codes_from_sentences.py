"""Takes apart the sentences in which causes, warnings and bad rows were stored."""

import re

from django.db import migrations

CAUSE_CODES = {
    "late events": "events",
    "newly reported figures": "figures",
    "the withdrawal of data": "undo",
    "balances carried forward": "new_month",
    "a change of contract": "contract",
    "a change to SKAN Attribution Overlap": "skan_overlap",
    "a change to an archived app": "archiving",
    "a correction of the count": "verify",
}
CAUSE_WORDS = {code: words for words, code in CAUSE_CODES.items()}
WARNING = "Warning: "


def to_pair(sentence):
    """Turns "late events (import 12)" into ["events", 12]."""
    words, number = re.fullmatch(r"(.*?)(?: \(import (\d+)\))?", sentence).groups()
    return [CAUSE_CODES.get(words, "verify"), int(number) if number else None]


def to_sentence(code, number):
    return f"{CAUSE_WORDS[code]} (import {number})" if number else CAUSE_WORDS[code]


def forwards(apps, schema_editor):
    requests = apps.get_model("usage", "RecountRequest").objects
    for sentence in set(requests.values_list("cause", flat=True)):
        code, number = to_pair(sentence)
        requests.filter(cause=sentence).update(cause_code=code, import_number=number)
    for revision in apps.get_model("usage", "Revision").objects.iterator():
        revision.causes = [to_pair(sentence) for sentence in revision.cause.split(" and ")]
        revision.save(update_fields=["causes"])
    for month in apps.get_model("usage", "FinalMonth").objects.exclude(first_load=[]).iterator():
        month.first_load = [to_pair(sentence) for sentence in month.first_load]
        month.save(update_fields=["first_load"])
    for usage_import in apps.get_model("usage", "UsageImport").objects.iterator():
        notes = usage_import.notes
        usage_import.notes = [note for note in notes if not note.startswith(WARNING)]
        usage_import.warnings = [
            note.removeprefix(WARNING) for note in notes if note.startswith(WARNING)
        ]
        if usage_import.state == "refused" and usage_import.rejected_path:
            *usage_import.bad_row_examples, usage_import.message = usage_import.message.split("\n")
        usage_import.save(update_fields=["notes", "warnings", "bad_row_examples", "message"])


def backwards(apps, schema_editor):
    requests = apps.get_model("usage", "RecountRequest").objects
    for code, number in set(requests.values_list("cause_code", "import_number")):
        requests.filter(cause_code=code, import_number=number).update(
            cause=to_sentence(code, number)
        )
    for revision in apps.get_model("usage", "Revision").objects.iterator():
        revision.cause = " and ".join(sorted(to_sentence(*pair) for pair in revision.causes))
        revision.save(update_fields=["cause"])
    for month in apps.get_model("usage", "FinalMonth").objects.exclude(first_load=[]).iterator():
        month.first_load = [to_sentence(*pair) for pair in month.first_load]
        month.save(update_fields=["first_load"])
    for usage_import in apps.get_model("usage", "UsageImport").objects.iterator():
        usage_import.notes += [WARNING + warning for warning in usage_import.warnings]
        usage_import.message = "\n".join([*usage_import.bad_row_examples, usage_import.message])
        usage_import.save(update_fields=["notes", "message"])


class Migration(migrations.Migration):
    dependencies = [("usage", "0005_plain_names")]

    operations = [migrations.RunPython(forwards, backwards)]
