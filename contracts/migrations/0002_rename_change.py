from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [
        # Renaming a model also renames its content type.
        ("contenttypes", "0002_remove_content_type_name"),
        ("contracts", "0001_initial"),
    ]

    operations = [
        migrations.RenameModel("Change", "HistoryEntry"),
    ]
