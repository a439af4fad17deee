from django.dispatch import Signal

# Sent inside the transaction in which someone is removed from an organization, stops being its
# Admin, or is locked out of an account. Its arguments are `organization`, `user` and `was_admin`.
access_ended = Signal()

# Sent with `ids` when `locked` has locked those organizations, inside its transaction.
organizations_changing = Signal()
