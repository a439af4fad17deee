"""What the Status page, `/healthz` and `/metrics` report."""
