"""Declares models whose tables `usage/migrations/0007_hand_over_tables.py` has made ready."""

import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("usage", "0007_hand_over_tables"),
        ("accounts", "0003_organization_deleted_on"),
    ]

    state_operations = [
        migrations.CreateModel(
            name="DailyRun",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("started_at", models.DateTimeField(db_index=True)),
                ("heartbeat_at", models.DateTimeField(default=django.utils.timezone.now)),
                ("finished_at", models.DateTimeField(null=True)),
                (
                    "unfinished",
                    models.ManyToManyField(
                        help_text="These are tried again.", to="accounts.organization"
                    ),
                ),
            ],
        ),
    ]

    operations = [migrations.SeparateDatabaseAndState(state_operations=state_operations)]
