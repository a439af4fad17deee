from django.db import migrations


class Migration(migrations.Migration):
    # Apart from the copying, since PostgreSQL may refuse to alter a table whose rows just changed.
    dependencies = [("contracts", "0009_entered_price")]

    operations = [
        migrations.RemoveConstraint("allowance", "priced_per_one_or_more"),
        migrations.RemoveField("allowance", "overage_price"),
        migrations.RemoveField("allowance", "price_per"),
    ]
