from dateutil.parser import parse
from django.db import migrations


def note_original_ends(apps, schema_editor):
    """Finds in its history the last day of each contract that was shortened while it ran.

    This only sets how long a renewal is proposed for. It changes no charge.
    """
    contracts = apps.get_model("contracts", "Contract").objects.filter(draft=False)
    entries = apps.get_model("contracts", "HistoryEntry").objects.filter(version__gt=1)
    rows = entries.order_by("version").values_list("contract", "at", "differences")
    for pk, at, differences in list(rows.filter(differences__icontains="Last day")):
        for label, before, _ in differences:
            if label == "Last day" and before:
                day = parse(before).date()
                shortened = contracts.filter(pk=pk, start__lte=at.date(), end__lt=day)
                shortened.filter(original_end=None).update(original_end=day)


class Migration(migrations.Migration):
    dependencies = [("contracts", "0007_early_ends")]

    operations = [migrations.RunPython(note_original_ends, migrations.RunPython.noop)]
