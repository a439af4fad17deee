"""Works out, from the imports that are stored, the days on which each app's usage arrived."""

from django.db import migrations


def record_earlier_arrivals(apps, schema_editor):
    arrival_model = apps.get_model("usage", "Arrival")
    latest = {}
    for name in ("EventFile", "ReportedFigure"):
        rows = apps.get_model("usage", name).objects.order_by()
        for app_id, at in rows.values_list("app", "source__usage_import__created_at").distinct():
            latest[app_id, at.date()] = max(at, latest.get((app_id, at.date()), at))
    arrival_model.objects.bulk_create(
        [arrival_model(app_id=app_id, day=day, last_at=at) for (app_id, day), at in latest.items()],
        batch_size=1000,
    )


class Migration(migrations.Migration):
    dependencies = [("usage", "0011_arrivals_and_refused_requests")]

    operations = [migrations.RunPython(record_earlier_arrivals, migrations.RunPython.noop)]
