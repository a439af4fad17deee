from django.apps import AppConfig
from django.db.models.signals import post_migrate

from plans.catalog import load_catalog


class PlansConfig(AppConfig):
    name = "plans"

    def ready(self) -> None:
        post_migrate.connect(load_catalog, sender=self)
