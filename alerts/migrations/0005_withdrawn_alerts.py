from django.db import migrations, models

import common.fields


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0010_end_earlier_access"),
        ("alerts", "0004_earlier_removals"),
        ("contracts", "0006_invoices_and_mail"),
        ("plans", "0003_families"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="alert",
            name="alert_once",
        ),
        migrations.AddField(
            model_name="alert",
            name="last_used",
            field=common.fields.AmountField(
                help_text="The bucket's usage when this alert was last seen to cover it.", null=True
            ),
        ),
        migrations.AddField(
            model_name="alert",
            name="withdrawn_at",
            field=models.DateTimeField(
                help_text="When an undo was found to have made it untrue. It can be sent again.",
                null=True,
            ),
        ),
        migrations.AddConstraint(
            model_name="alert",
            constraint=models.UniqueConstraint(
                condition=models.Q(("withdrawn_at", None)),
                fields=("contract", "meter", "bucket_start", "kind", "threshold", "limit"),
                name="alert_once",
            ),
        ),
    ]
