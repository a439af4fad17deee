from django.db import migrations, models


def copy_prices(apps, schema_editor):
    """Writes each price as the text of its fields."""
    rows = apps.get_model("contracts", "Allowance").objects
    changed = list(rows.exclude(overage_price=None))
    for row in changed:
        amount = f"{row.overage_price.normalize():f}"
        row.entered_price = {"overage_price": amount, "price_per": str(row.price_per)}
    rows.bulk_update(changed, ["entered_price"], batch_size=200)


class Migration(migrations.Migration):
    dependencies = [("contracts", "0008_note_original_ends")]

    operations = [
        migrations.AddField("allowance", "entered_price", models.JSONField(default=dict)),
        migrations.RunPython(copy_prices),
    ]
