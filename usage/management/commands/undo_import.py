from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.errors import Refusal
from common.messages import Message
from usage.intake.undoing import name_customers, undo_import
from usage.metering.recount import recount_each
from usage.models import UsageImport


class Command(ProductCommand):
    help = "Takes an import back, so that the figures return to what they were."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("number", type=int, help="as import_usage printed it")

    def handle(self, number: int, **options: Any) -> None:
        usage_import = UsageImport.objects.filter(pk=number).first()
        if usage_import is None:
            raise Refusal("import_not_found", number=number)
        months = undo_import(usage_import, by=None)
        failed = recount_each(sorted(months))
        if failed:
            raise Refusal("undone_but_not_counted", remedy=Message("count_remedy"))
        customers = name_customers(usage_import.undone_for.all())
        self.tell(f"Import {number} is undone for {customers}, and usage is up to date.")
