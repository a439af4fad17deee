from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_name_key"),
        ("usage", "0008_drop_sentences"),
    ]

    operations = [
        migrations.AddField(
            model_name="balancefile",
            name="checksum",
            field=models.CharField(
                blank=True, help_text="Blank until it is recorded.", max_length=32
            ),
        ),
        migrations.AddField(
            model_name="eventfile",
            name="checksum",
            field=models.CharField(
                blank=True, help_text="Blank until it is recorded.", max_length=32
            ),
        ),
        migrations.AddField(
            model_name="usageimport",
            name="created_apps",
            field=models.ManyToManyField(related_name="created_by_imports", to="accounts.app"),
        ),
        migrations.AddField(
            model_name="usageimport",
            name="tries",
            field=models.PositiveSmallIntegerField(
                default=0, help_text="How many workers have begun it."
            ),
        ),
        migrations.AddField(
            model_name="usageimport",
            name="upload_checksum",
            field=models.CharField(blank=True, max_length=32),
        ),
        migrations.AddIndex(
            model_name="eventfile",
            index=models.Index(
                condition=models.Q(("checksum", "")), fields=["checksum"], name="without_checksum"
            ),
        ),
    ]
