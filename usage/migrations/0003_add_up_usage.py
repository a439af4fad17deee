from collections import defaultdict

from django.db import migrations


def add_up(apps, schema_editor):
    daily, summed = apps.get_model("usage", "DailyUsage"), apps.get_model("usage", "UsageSum")
    for organization in apps.get_model("accounts", "Organization").objects.all():
        grouped = defaultdict(list)
        for row in daily.objects.filter(app__organization=organization):
            grouped[row.meter_id, row.month].append(row)
        summed.objects.bulk_create(
            summed(
                organization=organization,
                meter_id=meter_id,
                month=month,
                days=[sum(day) for day in zip(*(row.days for row in rows), strict=True)],
                by_app={str(row.app_id): sum(row.days) for row in rows},
                spread_to=max(row.spread_to for row in rows),
            )
            for (meter_id, month), rows in grouped.items()
        )


class Migration(migrations.Migration):
    dependencies = [("usage", "0002_sums_and_attempts")]
    operations = [migrations.RunPython(add_up, migrations.RunPython.noop)]
