from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_organization_deleted_on"),
    ]

    operations = [
        migrations.AddField(
            model_name="organization",
            name="name_key",
            field=models.TextField(
                db_index=True, default="", help_text="What its name is found by."
            ),
        ),
        migrations.AlterField(
            model_name="invitation",
            name="proves_address",
            field=models.BooleanField(
                default=True, help_text="False once its sender has been shown the link."
            ),
        ),
    ]
