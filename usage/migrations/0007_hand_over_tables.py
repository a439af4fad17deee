"""Gives tables to the `billing`, `alerts` and `operations` apps, with all their rows.

This renames each table and forgets its model. The other app's first migration then declares the
model without creating a table.
"""

from django.db import migrations

NEW_APPS = {
    "Invoice": "billing",
    "InvoiceCounter": "billing",
    "HeldAdjustment": "billing",
    "Waiver": "billing",
    "Delivery": "alerts",
    "Alert": "alerts",
    "AlertSettings": "alerts",
    "DailyRun": "operations",
}


class Migration(migrations.Migration):
    dependencies = [("usage", "0006_codes_from_sentences")]

    operations = [
        migrations.SeparateDatabaseAndState(
            database_operations=[
                migrations.AlterModelTable(model, f"{app}_{model.lower()}")
                for model, app in NEW_APPS.items()
            ],
            state_operations=[migrations.DeleteModel(model) for model in NEW_APPS],
        ),
    ]
