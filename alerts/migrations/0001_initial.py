"""Declares models whose tables `usage/migrations/0007_hand_over_tables.py` has made ready."""

import uuid

import django.db.models.deletion
from django.db import migrations, models

import alerts.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("usage", "0007_hand_over_tables"),
        ("accounts", "0003_organization_deleted_on"),
        ("contracts", "0002_rename_change"),
        ("plans", "0001_initial"),
    ]

    state_operations = [
        migrations.CreateModel(
            name="AlertSettings",
            fields=[
                (
                    "organization",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="accounts.organization",
                    ),
                ),
                (
                    "thresholds",
                    models.JSONField(blank=True, default=alerts.models.default_thresholds),
                ),
                (
                    "on_forecast",
                    models.BooleanField(
                        default=True, verbose_name="also when the forecast first passes a limit"
                    ),
                ),
                ("to_admins", models.BooleanField(default=True, verbose_name="email the Admins")),
                (
                    "to_managers",
                    models.BooleanField(default=True, verbose_name="email the Managers"),
                ),
                ("others", models.JSONField(blank=True, default=list)),
                ("webhook_url", models.URLField(blank=True, max_length=500)),
                ("webhook_secret", models.CharField(blank=True, max_length=100)),
            ],
        ),
        migrations.CreateModel(
            name="Alert",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("threshold", "Threshold"),
                            ("forecast", "Forecast"),
                            ("test", "Test"),
                        ],
                        max_length=10,
                    ),
                ),
                ("bucket_start", models.DateField(null=True)),
                ("threshold", models.PositiveSmallIntegerField(default=0)),
                ("created_at", models.DateTimeField()),
                ("limit", models.PositiveBigIntegerField(default=0)),
                ("content", models.JSONField()),
                ("unsent_because", models.CharField(blank=True, max_length=100)),
                (
                    "contract",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="contracts.contract",
                    ),
                ),
                (
                    "meter",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="plans.meter",
                    ),
                ),
                (
                    "organization",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="alerts",
                        to="accounts.organization",
                    ),
                ),
            ],
            options={
                "ordering": ("-pk",),
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "key",
                    models.UUIDField(
                        default=uuid.uuid4,
                        help_text="The same at each try, for receivers to go by.",
                    ),
                ),
                (
                    "email",
                    models.EmailField(
                        blank=True, help_text="Blank for the webhook.", max_length=254
                    ),
                ),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                (
                    "due_at",
                    models.DateTimeField(
                        db_index=True, help_text="Null once sent or given up.", null=True
                    ),
                ),
                ("sent_at", models.DateTimeField(null=True)),
                ("error", models.CharField(blank=True, max_length=300)),
                (
                    "alert",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="deliveries",
                        to="alerts.alert",
                    ),
                ),
            ],
            options={
                "ordering": ("pk",),
            },
        ),
        migrations.AddConstraint(
            model_name="alert",
            constraint=models.UniqueConstraint(
                fields=("contract", "meter", "bucket_start", "kind", "threshold", "limit"),
                name="alert_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="alert",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("kind", "test"),
                    models.Q(
                        ("bucket_start__isnull", False),
                        ("contract__isnull", False),
                        ("meter__isnull", False),
                    ),
                    _connector="OR",
                ),
                name="no_null_lets_an_alert_repeat",
            ),
        ),
    ]

    operations = [migrations.SeparateDatabaseAndState(state_operations=state_operations)]
