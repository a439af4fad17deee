from django.db import migrations


def make_ramps(apps, schema_editor):
    """A contract's later limits of one date become one amendment, which is marked as a ramp."""
    amendments = apps.get_model("contracts", "Amendment").objects
    limit_changes = apps.get_model("contracts", "LimitChange").objects
    for change in limit_changes.select_related("allowance").order_by("since", "allowance"):
        contract_id = change.allowance.contract_id
        ramp, _ = amendments.get_or_create(
            contract_id=contract_id, effective=change.since, is_ramp=True
        )
        ramp.allowances.create(
            contract_id=contract_id, meter_id=change.allowance.meter_id, limit=change.limit
        )


class Migration(migrations.Migration):
    dependencies = [("contracts", "0003_amendments")]

    operations = [migrations.RunPython(make_ramps, migrations.RunPython.noop)]
