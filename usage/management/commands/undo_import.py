from typing import Any

from django.core.management.base import CommandParser

from common.commands import ProductCommand
from common.errors import Refusal
from usage.intake.undoing import undo
from usage.metering.recount import REMEDY, recount_each
from usage.models import Import


class Command(ProductCommand):
    help = "Takes an import back, so that the figures return to what they were."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("number", type=int, help="as import_usage printed it")

    def handle(self, number: int, **options: Any) -> None:
        if not (batch := Import.objects.filter(pk=number).first()):
            raise Refusal(f"There is no import {number}. import_usage prints each one's number.")
        if recount_each(sorted(undo(batch))):
            raise Refusal(f"It is undone, but not all counted. {REMEDY}")
        self.tell(f"Import {number} is undone, and usage is up to date.")
