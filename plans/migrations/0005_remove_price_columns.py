from django.db import migrations


class Migration(migrations.Migration):
    # Apart from the copying, since PostgreSQL may refuse to alter a table whose rows just changed.
    dependencies = [("plans", "0004_entered_price")]

    operations = [
        migrations.RemoveField("offer", "overage_price"),
        migrations.RemoveField("offer", "price_per"),
    ]
