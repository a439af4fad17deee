"""Counts the rejected events that are stored, and keeps only the latest of each app."""

from django.db import migrations
from django.db.models import Count

KEPT_PER_APP = 100


def count_and_sample(apps, schema_editor):
    events = apps.get_model("usage", "RejectedEvent").objects
    count_model = apps.get_model("usage", "RejectedEventCount")
    counts = [
        count_model(app_id=app_id, day=day, events=total)
        for app_id, day, total in events.values_list("app", "at__date").annotate(Count("pk"))
    ]
    count_model.objects.bulk_create(counts, batch_size=500)
    for app_id in {count.app_id for count in counts}:
        latest_first = events.filter(app=app_id).order_by("-pk").values("pk")
        events.filter(pk__in=latest_first[KEPT_PER_APP:]).delete()


class Migration(migrations.Migration):
    dependencies = [("usage", "0014_rejected_event_counts")]

    operations = [migrations.RunPython(count_and_sample, migrations.RunPython.noop)]
