from django.dispatch import Signal

# Sent inside the transaction in which someone is removed from an organization, stops being its
# Admin, or is locked out of an account. Its arguments are `organization`, `user` and `was_admin`.
access_ended = Signal()
