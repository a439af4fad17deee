from django.db import migrations
from django.db.models import Exists, OuterRef
from django.utils import timezone


def revoke_keys_that_should_have_ended(apps, schema_editor):
    """Such keys used to work again when their maker's role came back, and outlasted a reset."""
    activity = apps.get_model("accounts", "Activity").objects
    admins = apps.get_model("accounts", "Membership").objects.filter(role="admin")
    keys = apps.get_model("accounts", "ApiKey").objects.filter(revoked_at=None)
    for key in list(keys.filter(kind__in=["read", "crm"]).select_related("made_by")):
        maker = key.made_by
        if key.kind == "crm":
            has_role = maker.staff_role in ("sales", "owner")
        else:
            has_role = admins.filter(user=maker, organization=key.organization_id).exists()
        reset = f"Reset the sign-in of {maker.email}, whose address had not been proved."
        if not has_role or activity.filter(text=reset, at__gt=key.made_at).exists():
            keys.filter(pk=key.pk).update(revoked_at=timezone.now())
            activity.create(
                text=f"Revoked the key {key.name} ({key.start}…), whose maker had lost access.",
                organization_id=key.organization_id,
            )


def end_password_links_of_removed_people(apps, schema_editor):
    removed = apps.get_model("accounts", "User").objects.filter(staff_role="", memberships=None)
    removed.update(password_links_ended_at=timezone.now())


def record_shown_links(apps, schema_editor):
    """Finds them in the invitations that were accepted, for accounts that are still unproved."""
    users = apps.get_model("accounts", "User").objects
    links = apps.get_model("accounts", "ShownLink").objects
    activity = apps.get_model("accounts", "Activity").objects
    unproved = apps.get_model("account", "EmailAddress").objects.filter(verified=False)
    accepted = apps.get_model("accounts", "Invitation").objects.exclude(accepted_at=None)
    accepted = accepted.filter(Exists(unproved.filter(email=OuterRef("email"))))
    for invitation in accepted.select_related("invited_by").order_by("accepted_at"):
        sender, account = invitation.invited_by, users.get(email=invitation.email)
        removal = activity.filter(text=f"Removed {sender.email} from the staff.")
        if sender.staff_role or removal.exists():
            staff_ids = [sender.pk]
        else:
            staff_ids = list(links.filter(account=sender).values_list("shown_to", flat=True))
        for staff_id in staff_ids:
            links.get_or_create(account=account, shown_to_id=staff_id)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0009_shown_links")]

    operations = [
        migrations.RunPython(revoke_keys_that_should_have_ended, migrations.RunPython.noop),
        migrations.RunPython(end_password_links_of_removed_people, migrations.RunPython.noop),
        migrations.RunPython(record_shown_links, migrations.RunPython.noop),
    ]
