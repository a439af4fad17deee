from typing import Any

from django.core.management.base import BaseCommand, CommandError
from django.db import Error

from common.databases.outages import describe_unavailable, is_migrated, is_unavailable
from common.errors import Refusal


class ProductCommand(BaseCommand):
    """The base of every management command here. A refusal prints a message, not a traceback."""

    # System checks import every view, which is slow. `serve` and `migrate` still run them.
    requires_system_checks = ()
    needs_migrated_database = True

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            if self.needs_migrated_database:
                _refuse_unless_migrated()
            return super().execute(*args, **options)
        except Refusal as refusal:
            raise CommandError(refusal.message.for_command()) from refusal
        except Error as error:
            if not is_unavailable(error):
                raise
            raise CommandError(describe_unavailable(error)) from error
        except OSError as error:
            raise CommandError(error) from error
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None

    def tell(self, text: str) -> None:
        """Prints progress or a warning on standard error. Standard output is kept for data."""
        self.stderr.write(text, style_func=str)


def _refuse_unless_migrated() -> None:
    if not is_migrated():
        raise Refusal("not_migrated")
