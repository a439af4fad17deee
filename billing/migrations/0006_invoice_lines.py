import django.db.models.deletion
from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    dependencies = [("billing", "0005_waivers_taken_back")]

    operations = [
        *(
            migrations.AddField(
                model_name=name,
                name="charge_kind",
                field=models.CharField(
                    choices=[("fee", "Fee"), ("overage", "Overage")], default="fee", max_length=20
                ),
                preserve_default=False,
            )
            for name in ("invoice", "latecharge", "heldadjustment", "waiver")
        ),
        migrations.AddField(
            model_name="invoice",
            name="sign",
            field=models.SmallIntegerField(
                default=1, help_text="Of the amount, which is text: -1, 0 or 1."
            ),
            preserve_default=False,
        ),
        migrations.AlterField(
            model_name="heldadjustment",
            name="lines",
            field=models.JSONField(help_text="Each has an item, its arithmetic and its amount."),
        ),
        migrations.AddField(
            model_name="heldadjustment",
            name="replaced_by",
            field=models.TextField(
                blank=True,
                help_text="For a credit, the new invoices for the same days that wait for it.",
            ),
        ),
        migrations.RenameField(model_name="invoice", old_name="lines", new_name="old_lines"),
        migrations.CreateModel(
            name="InvoiceLine",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("position", models.PositiveIntegerField()),
                ("item", models.TextField()),
                (
                    "arithmetic",
                    models.TextField(
                        blank=True, help_text="How the amount is worked out, in words."
                    ),
                ),
                ("quantity", common.fields.AmountField(null=True)),
                ("unit_price", common.fields.AmountField(null=True)),
                ("per", models.PositiveBigIntegerField(default=1)),
                ("amount", common.fields.AmountField()),
                (
                    "invoice",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="lines",
                        to="billing.invoice",
                    ),
                ),
            ],
            options={
                "ordering": ("position",),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("invoice", "position"), name="one_line_per_position"
                    )
                ],
            },
        ),
    ]
