from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("contracts", "0004_ramps_become_amendments")]

    operations = [migrations.DeleteModel("LimitChange")]
