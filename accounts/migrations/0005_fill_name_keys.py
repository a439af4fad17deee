import unicodedata

from django.conf import settings
from django.db import migrations


def fill_name_keys(apps, schema_editor):
    for organization in apps.get_model("accounts", "Organization").objects.all():
        name = " ".join(organization.name.split())
        organization.name_key = unicodedata.normalize("NFC", name).casefold()
        organization.save(update_fields=["name_key"])


def distrust_links_shown_to_staff(apps, schema_editor):
    """A link that staff were shown used to prove its address. Without a mail server, all were."""
    by_staff = apps.get_model("accounts", "Invitation").objects.exclude(invited_by__staff_role="")
    by_staff.filter(accepted_at=None).update(proves_address=False)
    if "filebased" in settings.EMAIL_BACKEND:
        accepted = by_staff.exclude(accepted_at=None).values("email")
        addresses = apps.get_model("account", "EmailAddress").objects
        addresses.filter(email__in=accepted, user__staff_role="").update(verified=False)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0004_name_key"), ("account", "0001_initial")]

    operations = [
        migrations.RunPython(fill_name_keys, migrations.RunPython.noop),
        migrations.RunPython(distrust_links_shown_to_staff, migrations.RunPython.noop),
    ]
