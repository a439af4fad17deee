"""Sending mail and webhooks."""
