import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("contracts", "0002_rename_change"),
        ("plans", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Amendment",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("effective", models.DateField()),
                ("is_ramp", models.BooleanField(default=False)),
                ("note", models.TextField(blank=True)),
                ("entered_on", models.DateField(null=True)),
                (
                    "support_plan",
                    models.CharField(
                        blank=True,
                        choices=[("standard", "Standard"), ("professional", "Professional")],
                        max_length=20,
                    ),
                ),
                ("fee", models.DecimalField(decimal_places=3, max_digits=15, null=True)),
                ("data_points_per_unit", models.PositiveBigIntegerField(null=True)),
                ("plan_name", models.CharField(blank=True, max_length=60)),
                ("features", models.JSONField(default=list)),
                ("adjustment_days", models.PositiveSmallIntegerField(default=0)),
            ],
            options={
                "ordering": ("effective", "pk"),
            },
        ),
        migrations.RemoveConstraint(
            model_name="allowance",
            name="one_allowance_per_meter",
        ),
        migrations.AddField(
            model_name="allowance",
            name="remove",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="contract",
            name="fee_per",
            field=models.CharField(
                blank=True,
                choices=[("month", "Monthly"), ("quarter", "Quarterly"), ("year", "Yearly")],
                max_length=10,
            ),
        ),
        migrations.AddField(
            model_name="contract",
            name="fee_until",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="contract",
            name="follows_invoices",
            field=models.BooleanField(
                default=False,
                help_text="When it was entered, the customer was being invoiced here since its start.",
            ),
        ),
        migrations.AddField(
            model_name="amendment",
            name="contract",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.CASCADE,
                related_name="amendments",
                to="contracts.contract",
            ),
        ),
        migrations.AddField(
            model_name="amendment",
            name="plan",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="amendments",
                to="plans.plan",
            ),
        ),
        migrations.AddField(
            model_name="allowance",
            name="amendment",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="allowances",
                to="contracts.amendment",
            ),
        ),
        migrations.AddConstraint(
            model_name="allowance",
            constraint=models.UniqueConstraint(
                condition=models.Q(("amendment", None)),
                fields=("contract", "meter"),
                name="one_first_allowance_per_meter",
            ),
        ),
        migrations.AddConstraint(
            model_name="allowance",
            constraint=models.UniqueConstraint(
                fields=("amendment", "meter"), name="one_change_per_meter"
            ),
        ),
        migrations.AddConstraint(
            model_name="amendment",
            constraint=models.UniqueConstraint(
                fields=("contract", "effective", "is_ramp"), name="one_amendment_per_date"
            ),
        ),
    ]
