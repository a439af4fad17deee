from django.db import migrations


def ask_about_earlier_removals(apps, schema_editor):
    """The activity log does not say which role a removed member had, so each of them is named."""
    activity = apps.get_model("accounts", "Activity").objects
    memberships = apps.get_model("accounts", "Membership").objects
    for settings in apps.get_model("alerts", "AlertSettings").objects.all():
        if not settings.webhook_url and not settings.others:
            continue
        removals = activity.filter(organization=settings.pk, text__regex=r"^Removed \S+@\S+\.$")
        removed = {each.text.removeprefix("Removed ").removesuffix(".") for each in removals}
        members = memberships.filter(organization=settings.pk).values_list("user__email", flat=True)
        settings.people_who_left = sorted(removed - set(members))
        settings.save(update_fields=["people_who_left"])


class Migration(migrations.Migration):
    dependencies = [("alerts", "0003_people_who_left"), ("accounts", "0006_owner_and_activity")]

    operations = [migrations.RunPython(ask_about_earlier_removals, migrations.RunPython.noop)]
