"""Whose usage the rows of an import are."""

from dataclasses import dataclass

from accounts.directory import OrganizationDirectory
from accounts.models import Organization
from accounts.names import name_key


@dataclass(frozen=True)
class Owner:
    """An organization and the name of an app. The app may not exist until the import is saved."""

    organization: Organization
    app_name: str


class Owners:
    """The owners that one import has named. `Shop` and `SHOP` are the same owner."""

    def __init__(self) -> None:
        self.directory = OrganizationDirectory()
        self._seen: dict[tuple[Organization, str], Owner] = {}

    def get(self, organization_name: str, app_name: str) -> Owner:
        organization = self.directory.get(organization_name)
        key = (organization, name_key(app_name))
        return self._seen.setdefault(key, Owner(organization, app_name))

    def all(self) -> list[Owner]:
        return list(self._seen.values())

    def organization_ids(self) -> set[int]:
        return {owner.organization.pk for owner in self._seen.values()}
