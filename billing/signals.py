from django.dispatch import Signal

# Sent with `organization_id`, under that organization's lock, when an invoice is issued or a charge
# is waived. It lets the `sales` app react, though `billing` may not import that app.
ledger_changed = Signal()
