"""Declares models whose tables `usage/migrations/0007_hand_over_tables.py` has made ready."""

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("usage", "0007_hand_over_tables"),
        ("accounts", "0003_organization_deleted_on"),
        ("contracts", "0002_rename_change"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    state_operations = [
        migrations.CreateModel(
            name="InvoiceCounter",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("last", models.PositiveBigIntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name="HeldAdjustment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "charge",
                    models.CharField(
                        help_text="Identifies the charge, like fee:2025-03, even if the contract's dates move.",
                        max_length=40,
                    ),
                ),
                ("period_start", models.DateField()),
                ("period_end", models.DateField()),
                ("currency", models.CharField(max_length=3)),
                ("amount", common.fields.AmountField()),
                ("lines", models.JSONField()),
                (
                    "is_replaced",
                    models.BooleanField(
                        help_text="It is a credit, and new invoices for the same days wait until it is approved."
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="held_adjustments",
                        to="contracts.contract",
                    ),
                ),
            ],
            options={
                "ordering": ("contract", "period_start"),
            },
        ),
        migrations.CreateModel(
            name="Waiver",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "charge",
                    models.CharField(
                        help_text="Identifies the charge, like fee:2025-03, even if the contract's dates move.",
                        max_length=40,
                    ),
                ),
                ("period_start", models.DateField()),
                ("period_end", models.DateField()),
                ("currency", models.CharField(max_length=3)),
                ("invoiced", common.fields.AmountField(null=True)),
                ("due", common.fields.AmountField(null=True)),
                ("reason", models.CharField(max_length=300)),
                ("at", models.DateTimeField()),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="waivers",
                        to="contracts.contract",
                    ),
                ),
            ],
            options={
                "ordering": ("pk",),
            },
        ),
        migrations.CreateModel(
            name="Invoice",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "charge",
                    models.CharField(
                        help_text="Identifies the charge, like fee:2025-03, even if the contract's dates move.",
                        max_length=40,
                    ),
                ),
                ("period_start", models.DateField()),
                ("period_end", models.DateField()),
                ("currency", models.CharField(max_length=3)),
                ("number", models.PositiveBigIntegerField(unique=True)),
                ("contract_reference", models.CharField(max_length=60)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("fee", "Fee"),
                            ("overage", "Overage"),
                            ("adjustment", "Adjustment"),
                        ],
                        max_length=20,
                    ),
                ),
                ("issued_at", models.DateTimeField()),
                ("amount", common.fields.AmountField()),
                (
                    "lines",
                    models.JSONField(
                        help_text="Triples of an item, its arithmetic, and its amount."
                    ),
                ),
                ("vendor", models.JSONField(help_text="Name, address and tax number.")),
                ("customer", models.JSONField(help_text="Name, address and tax number.")),
                (
                    "contract",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="invoices",
                        to="contracts.contract",
                    ),
                ),
                (
                    "organization",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="invoices",
                        to="accounts.organization",
                    ),
                ),
            ],
            options={
                "ordering": ("number",),
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("kind", "adjustment"), _negated=True),
                        fields=("contract", "charge", "currency"),
                        name="each_charge_invoiced_once",
                    )
                ],
            },
        ),
    ]

    operations = [migrations.SeparateDatabaseAndState(state_operations=state_operations)]
