from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("billing", "0007_fill_invoice_lines")]

    operations = [
        migrations.RemoveField(model_name="invoice", name="old_lines"),
        migrations.RemoveField(model_name="heldadjustment", name="is_replaced"),
    ]
