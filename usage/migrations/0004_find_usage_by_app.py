import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("plans", "0001_initial"),
        ("usage", "0003_add_up_usage"),
    ]

    operations = [
        migrations.AlterField(
            model_name="dailyusage",
            name="meter",
            field=models.ForeignKey(
                db_index=False, on_delete=django.db.models.deletion.CASCADE, to="plans.meter"
            ),
        ),
    ]
