"""Checking the names of organizations, apps and meters, which takes Python and the database."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from accounts.directory import OrganizationDirectory
from accounts.names import clean_name, name_key
from common.errors import Refusal
from common.messages import Message
from plans.models import Meter
from usage.intake.mapping import OPTION_NAMES


class NameChecker:
    """Checks the names in a file's rows, which must agree with any that options have `given`."""

    def __init__(self, directory: OrganizationDirectory, given: Mapping[str, str]) -> None:
        self.directory = directory
        self.given = given

    def check(self, field: str, name: str) -> None:
        """Refuses a name that this field cannot have."""
        if field == "organization":
            self.directory.get(name).refuse_if_deleted()
        elif field == "app":
            clean_name(name, "app")
        elif field == "meter" and name.lower() not in self._meter_codes:
            raise Refusal("meter_not_found", codes=self._meter_codes)

        given = self.given.get(field)
        if given and not self._is_same(field, given, name):
            option = OPTION_NAMES[field]
            raise Refusal("column_contradicts_option", option=option, given=given, field=field)

    def problems(self, field: str, names: Iterable[str]) -> dict[str, Message]:
        """The names among these that `check` refuses, each with the reason."""
        problems = {}
        for name in names:
            try:
                self.check(field, name)
            except Refusal as refusal:
                problems[name] = refusal.message
        return problems

    def _is_same(self, field: str, one: str, other: str) -> bool:
        if field == "organization":  # One may be its slug, and the other its name.
            return self.directory.get(one) == self.directory.get(other)
        return name_key(one) == name_key(other)

    @cached_property
    def _meter_codes(self) -> list[str]:
        return list(Meter.objects.values_list("code", flat=True))
