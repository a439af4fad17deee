from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("plans", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="meter",
            name="unit",
            field=models.CharField(
                blank=True, help_text="Shown after its figures, like GB.", max_length=20
            ),
        ),
    ]
