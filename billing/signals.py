"""These let the `sales` app react, though `billing` may not import that app."""

from django.dispatch import Signal

# Sent with `organization_id`, under that organization's lock, when an invoice is issued, or a
# waiver is given or taken back.
ledger_changed = Signal()
