from django.apps import AppConfig


class AlertsConfig(AppConfig):
    name = "alerts"

    def ready(self) -> None:
        from alerts import signals  # noqa: F401  # Importing the module connects its receivers.
