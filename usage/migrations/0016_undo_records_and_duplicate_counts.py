import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0010_end_earlier_access"),
        ("usage", "0015_sample_rejected_events"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="usageimport",
            name="undone_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="usageimport",
            name="undone_by",
            field=models.ForeignKey(
                help_text="Null for a command.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.AddField(
            model_name="usageimport",
            name="undone_for",
            field=models.ManyToManyField(
                help_text="Those whose usage it had.",
                related_name="undone_imports",
                to="accounts.organization",
            ),
        ),
        migrations.CreateModel(
            name="DuplicateCount",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("month", models.DateField()),
                (
                    "rows",
                    models.PositiveBigIntegerField(
                        help_text="All its stored events, duplicates included."
                    ),
                ),
                ("duplicates", models.PositiveBigIntegerField()),
                (
                    "app",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="duplicate_counts",
                        to="accounts.app",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("app", "month"), name="one_duplicate_count")
                ],
            },
        ),
    ]
