from django.db import migrations, models


def copy_prices(apps, schema_editor):
    """Writes each price as the text of its fields."""
    rows = apps.get_model("plans", "Offer").objects
    changed = list(rows.all())
    for row in changed:
        row.entered_price = {"price_per": str(row.price_per)}
        if row.overage_price is not None:
            row.entered_price["overage_price"] = f"{row.overage_price.normalize():f}"
    rows.bulk_update(changed, ["entered_price"], batch_size=200)


class Migration(migrations.Migration):
    dependencies = [("plans", "0003_families")]

    operations = [
        migrations.AddField("offer", "entered_price", models.JSONField(default=dict)),
        migrations.RunPython(copy_prices),
    ]
