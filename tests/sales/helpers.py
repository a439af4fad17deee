import re

from contracts.models import Contract


def url(action="", reference="C-1"):
    contract = Contract.objects.get(reference=reference)
    return f"/sales/orgs/{contract.organization.slug}/contracts/{contract.pk}/{action}"


def with_row_counts(data):
    """Adds the hidden fields with which a page tells its formsets how many rows they have."""
    counts = {}
    for prefix in ("allowances", "changes", "current", "added"):
        rows = {key.split("-")[1] for key in data if re.match(rf"{prefix}-\d", key)}
        counts |= {f"{prefix}-TOTAL_FORMS": len(rows), f"{prefix}-INITIAL_FORMS": len(rows)}
    return data | counts


def confirm(client, page, option=0):
    """Presses a button of the confirmation page."""
    fingerprint = page.context["options"][option].fingerprint
    data = dict(page.context["posted"]) | {"confirmed": fingerprint}
    return client.post(page.request["PATH_INFO"], data, follow=True)


def shown_invoices(page, option=0):
    invoices = page.context["options"][option].consequences.coming.invoices
    return [(each.title, str(each.period), each.amount, each.is_held) for each in invoices]
