import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models
from django.db.models import Q


def keep_earlier_invoices_right(apps, schema_editor):
    """If a waiver followed an edit that has been invoiced already, the upgrade would credit it."""
    invoices = apps.get_model("billing", "Invoice").objects
    for waiver in apps.get_model("billing", "Waiver").objects.exclude(due=None):
        same_days = Q(period_start__lte=waiver.period_start, period_end__gte=waiver.period_end)
        billed_again = invoices.filter(
            same_days | Q(contract=waiver.contract_id, charge=waiver.charge),
            organization=waiver.contract.organization_id,
            kind=waiver.charge.partition(":")[0],
        ).exclude(contract=waiver.contract_id, charge=waiver.charge, currency=waiver.currency)
        if billed_again.exists():
            waiver.follows_edits = False
            waiver.save(update_fields=["follows_edits"])


class Migration(migrations.Migration):
    dependencies = [
        ("billing", "0004_invoice_zips"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="waiver",
            name="follows_edits",
            field=models.BooleanField(
                default=True,
                help_text="False if an earlier release billed its days again after an edit.",
            ),
        ),
        migrations.AddField(
            model_name="waiver",
            name="taken_back_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="waiver",
            name="taken_back_by",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to=settings.AUTH_USER_MODEL,
            ),
        ),
        migrations.RunPython(keep_earlier_invoices_right, migrations.RunPython.noop),
    ]
