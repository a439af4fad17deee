from dataclasses import dataclass

from accounts.directory import Organizations, folded
from accounts.models import Organization


@dataclass(frozen=True)
class Owner:
    """The app that rows belong to. It may not exist until the import is committed."""

    organization: Organization
    app_name: str


class Owners:
    """Gives every spelling of an organization and app the same Owner."""

    def __init__(self) -> None:
        self.organizations = Organizations()
        self._seen: dict[tuple[Organization, str], Owner] = {}

    def of(self, organization_name: str, app_name: str) -> Owner:
        organization = self.organizations.get(organization_name)
        key = (organization, folded(app_name))
        return self._seen.setdefault(key, Owner(organization, app_name))

    def all(self) -> list[Owner]:
        return list(self._seen.values())
