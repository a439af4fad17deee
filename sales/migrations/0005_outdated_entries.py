from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("sales", "0004_limit_requests")]

    operations = [
        migrations.RemoveField("portfolioentry", "counted_at"),
        # The entries that exist start as outdated, since nothing now tells which of them are.
        migrations.AddField("portfolioentry", "is_outdated", models.BooleanField(default=True)),
        migrations.AlterField("portfolioentry", "is_outdated", models.BooleanField(default=False)),
    ]
