from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        # Renaming a model also renames its content type.
        ("contenttypes", "0002_remove_content_type_name"),
        ("usage", "0004_find_usage_by_app"),
    ]

    operations = [
        migrations.RenameModel("Import", "UsageImport"),
        migrations.RenameModel("StaleMark", "RecountRequest"),
        migrations.RenameModel("Attempt", "CountAttempt"),
        migrations.RenameModel("Roster", "WhoWasCountedList"),
        migrations.RenameModel("Failure", "TaskFailure"),
        migrations.RenameModel("Refresh", "LastUpdate"),
        migrations.RenameModel("Balance", "BalanceFile"),
        migrations.RenameField("usageimport", "through", "method"),
        migrations.RenameField("usageimport", "copies", "duplicates"),
        migrations.RenameField("usageimport", "active_at", "heartbeat_at"),
        migrations.RenameField("sourcefile", "batch", "usage_import"),
        migrations.RenameField("sourcefile", "reading", "read_options"),
        migrations.RenameField("sourcefile", "examples", "bad_row_examples"),
        migrations.RenameField("recountrequest", "woken_at", "dispatched_at"),
        migrations.RenameField("recountrequest", "taken", "claimed"),
        migrations.RenameField("whowascountedlist", "stamp", "usage_hash"),
        migrations.RenameField("dailyrun", "active_at", "heartbeat_at"),
        # The next migration fills these in from the sentences that were stored in their place.
        migrations.AddField(
            "recountrequest",
            "cause_code",
            models.CharField(max_length=20, default=""),
            preserve_default=False,
        ),
        migrations.AddField(
            "recountrequest", "import_number", models.PositiveBigIntegerField(null=True)
        ),
        migrations.AddField("revision", "causes", models.JSONField(default=list)),
        migrations.AddField("usageimport", "warnings", models.JSONField(default=list)),
        migrations.AddField("usageimport", "bad_row_examples", models.JSONField(default=list)),
        # With a default, these two columns can be put back when migrating backwards.
        migrations.AlterField(
            "recountrequest", "cause", models.CharField(max_length=200, default="")
        ),
        migrations.AlterField("revision", "cause", models.TextField(default="")),
    ]
