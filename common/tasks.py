"""Celery looks for each app's tasks in a module of this name."""

from common.sending.deliveries import deliver

__all__ = ["deliver"]
