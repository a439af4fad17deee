from django.dispatch import Signal

# Sent by a worker, with `organization_id`, when it has stored a count and that organization has no
# other month waiting. It lets the `alerts` app react, though `usage` may not import that app.
counting_finished = Signal()
