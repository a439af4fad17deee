"""Finding organizations and apps by the names that people type."""

import re

from django.db.models import Q
from django.utils.text import slugify

from accounts.locking import require_lock
from accounts.models import App, Organization
from accounts.names import NAME_LENGTH, clean_name, name_key
from common.errors import Refusal

# An import may name thousands of organizations. After this many, a directory loads them all.
MAX_SINGLE_LOOKUPS = 20


class OrganizationDirectory:
    """Looks organizations up by slug or by name, and remembers each answer."""

    def __init__(self) -> None:
        self._by_key: dict[str, Organization | None] = {}
        self._has_all = False

    def find(self, name: str) -> Organization | None:
        key = name_key(name)
        if key not in self._by_key and not self._has_all and _is_storable(key):
            self._load(key)
        return self._by_key.get(key)

    def get(self, name: str) -> Organization:
        organization = self.find(name)
        if organization is None:
            raise Refusal("organization_not_found", name=name)
        return organization

    def clean_new_name(self, name: str, renaming: Organization | None = None) -> str:
        """Tidies a name, and refuses it if another organization has it as its name or slug."""
        other = self.find(name)
        if other and other != renaming:
            raise Refusal("organization_name_taken", organization=other)
        return clean_name(name, "organization")

    def create(self, name: str) -> Organization:
        organization = self.add_unsaved(name)
        organization.save()
        return organization

    def add_unsaved(self, name: str) -> Organization:
        """Makes an organization that this directory finds, but that is not stored yet."""
        name = self.clean_new_name(name)
        organization = Organization(
            name=name, name_key=name_key(name), slug=self._unused_slug(name)
        )
        self._by_key[name_key(name)] = organization
        self._by_key[organization.slug] = organization
        return organization

    def _load(self, key: str) -> None:
        organizations = Organization.objects.order_by()
        if len(self._by_key) < MAX_SINGLE_LOOKUPS:
            organizations = organizations.filter(Q(slug=key) | Q(name_key=key))
        else:
            self._has_all = True
        by_name = {organization.name_key: organization for organization in organizations}
        by_slug = {organization.slug: organization for organization in organizations}
        found = by_name | by_slug
        self._by_key = (found if self._has_all else {key: found.get(key)}) | self._by_key

    def _unused_slug(self, name: str) -> str:
        """If "AB" has the slug `ab`, then "A.B." gets `ab-2`."""
        stem = slugify(name_key(name), allow_unicode=True)[:NAME_LENGTH] or "organization"
        slug, number = stem, 1
        while self.find(slug):
            number += 1
            slug = f"{stem}-{number}"
        return slug


def _is_storable(text: str) -> bool:
    """A database refuses even to search for a NUL character or half of a surrogate pair."""
    return not re.search("[\0\ud800-\udfff]", text)


def find_app(organization: Organization, name: str) -> App | None:
    for app in organization.apps.all():
        if name_key(app.name) == name_key(name):
            return app
    return None


def find_or_create_app(organization: Organization, name: str) -> App:
    require_lock(organization)
    return find_app(organization, name) or organization.apps.create(name=clean_name(name, "app"))
