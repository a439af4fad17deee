from django.apps import AppConfig, apps
from django.db.models.signals import post_migrate


class OwnerConfig(AppConfig):
    name = "owner"

    def ready(self) -> None:
        from owner.set_up import print_link_after_migrate  # It imports models.

        post_migrate.connect(print_link_after_migrate, sender=apps.get_app_config("accounts"))
