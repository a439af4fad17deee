"""PostgreSQL cannot change rows and tables in one transaction, so this is a migration of its own."""

from decimal import Decimal

from django.db import migrations

LINE_FIELDS = ("item", "arithmetic", "amount")


def fill(apps, schema_editor):
    for name in ("Invoice", "LateCharge", "HeldAdjustment", "Waiver"):
        rows = apps.get_model("billing", name).objects
        rows.filter(charge__startswith="overage:").update(charge_kind="overage")

    invoices = apps.get_model("billing", "Invoice").objects
    line_model = apps.get_model("billing", "InvoiceLine")
    for pk, amount, lines in list(invoices.values_list("pk", "amount", "old_lines")):
        if amount <= 0:
            invoices.filter(pk=pk).update(sign=-1 if amount else 0)
        line_model.objects.bulk_create(
            line_model(
                invoice_id=pk,
                position=position,
                item=item,
                arithmetic=arithmetic,
                amount=Decimal(text),
            )
            for position, (item, arithmetic, text) in enumerate(lines, start=1)
        )

    for held in apps.get_model("billing", "HeldAdjustment").objects.all():
        held.lines = [dict(zip(LINE_FIELDS, line, strict=True)) for line in held.lines]
        held.replaced_by = "the new terms" if held.is_replaced else ""
        held.save(update_fields=["lines", "replaced_by"])


class Migration(migrations.Migration):
    dependencies = [("billing", "0006_invoice_lines")]

    operations = [migrations.RunPython(fill)]
