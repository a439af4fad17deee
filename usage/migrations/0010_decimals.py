from django.db import migrations, models

import common.quantities


class Migration(migrations.Migration):
    dependencies = [
        ("usage", "0009_checksums"),
    ]

    operations = [
        migrations.AddField(
            model_name="reportedfigure",
            name="billionths",
            field=models.PositiveIntegerField(default=0),
        ),
        migrations.AlterField(
            model_name="dailyusage",
            name="days",
            field=common.quantities.QuantitiesField(
                help_text="The usage on each day of the month."
            ),
        ),
        migrations.AlterField(
            model_name="eventfile",
            name="format_version",
            field=models.PositiveSmallIntegerField(default=3),
        ),
        migrations.AlterField(
            model_name="reportedfigure",
            name="quantity",
            field=models.PositiveBigIntegerField(help_text="The whole part of `amount`."),
        ),
        migrations.AlterField(
            model_name="revision",
            name="changes",
            field=common.quantities.QuantitiesField(
                help_text="By how much each day of the month changed."
            ),
        ),
        migrations.AlterField(
            model_name="usagesum",
            name="by_app",
            field=common.quantities.QuantitiesField(
                help_text="Each app's figure for the month, by the app's id."
            ),
        ),
        migrations.AlterField(
            model_name="usagesum",
            name="days",
            field=common.quantities.QuantitiesField(),
        ),
    ]
