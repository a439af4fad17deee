"""Works out, from the imports that are stored, when each app's usage has been arriving."""

from collections import defaultdict
from datetime import timedelta
from itertools import pairwise

from django.db import migrations


def record_feeds(apps, schema_editor):
    feed_model = apps.get_model("usage", "Feed")
    arrivals = defaultdict(set)
    for name in ("EventFile", "ReportedFigure"):
        rows = apps.get_model("usage", name).objects.order_by()
        for app_id, at in rows.values_list("app", "source__usage_import__created_at").distinct():
            arrivals[app_id].add(at)
    feeds = []
    for app_id, times in arrivals.items():
        days = sorted({at.date() for at in times})[-10:]
        feed = feed_model(app_id=app_id, last_at=max(times), days=list(map(str, days)))
        if len(days) >= 3:
            longest_gap = max((later - earlier).days for earlier, later in pairwise(days))
            feed.silent_from = days[-1] + timedelta(days=max(3, longest_gap * 3 // 2) + 1)
        feeds.append(feed)
    feed_model.objects.bulk_create(feeds, batch_size=500)


class Migration(migrations.Migration):
    dependencies = [("usage", "0011_feeds_and_refused_requests")]

    operations = [migrations.RunPython(record_feeds, migrations.RunPython.noop)]
