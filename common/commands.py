from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from common.errors import Refusal


class ProductCommand(BaseCommand):
    """A command that refuses with a message, never a traceback."""

    requires_system_checks = ()  # They load every page's code. `serve` and `migrate` run them.
    needs_tables = True

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            if self.needs_tables:
                _require_tables()
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(refusal) from refusal
        except OSError as error:
            raise CommandError(error) from error
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None

    def tell(self, message: str) -> None:
        """Progress and warnings go to standard error, which leaves standard output to data."""
        self.stderr.write(message, style_func=str)


def _require_tables() -> None:
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        raise Refusal("The database is not set up for this release. Run the migrate command first.")
