"""Finding organizations and apps by the names that people type."""

import unicodedata

from django.utils.text import slugify

from accounts.locking import require_lock
from accounts.models import NAME_LENGTH, App, Organization
from common.errors import Refusal


def name_key(name: str) -> str:
    """What names are compared by: `Acme  Games` and `ACME games` both give `acme games`.

    This is done in Python because SQLite and PostgreSQL disagree on the case of non-ASCII letters.
    """
    return unicodedata.normalize("NFC", " ".join(name.split())).casefold()


def clean_name(name: str, noun: str) -> str:
    """Tidies the spaces in the name of an "app" or an "organization", or refuses the name."""
    name = " ".join(name.split())
    has_control_character = any(unicodedata.category(character) == "Cc" for character in name)
    if not name or len(name) > NAME_LENGTH or has_control_character:
        raise Refusal("name_invalid", name=name, noun=noun, limit=NAME_LENGTH)
    return name


class OrganizationDirectory:
    """Looks organizations up by slug or by name. It loads them all once, when it is made."""

    def __init__(self) -> None:
        organizations = list(Organization.objects.all())
        by_name = {name_key(organization.name): organization for organization in organizations}
        by_slug = {organization.slug: organization for organization in organizations}
        self._by_key = by_name | by_slug

    def find(self, name: str) -> Organization | None:
        return self._by_key.get(name_key(name))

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
        """Makes an organization that this directory finds, but that only `save_new` stores."""
        name = self.clean_new_name(name)
        organization = Organization(name=name, slug=self._unused_slug(name))
        self._by_key[name_key(name)] = organization
        self._by_key[organization.slug] = organization
        return organization

    @classmethod
    def save_new(cls, organizations: list[Organization]) -> None:
        """Refuses them all if someone has taken the name or the slug of one meanwhile."""
        if not organizations:
            return
        stored = cls()
        for organization in organizations:
            if other := stored.find(organization.name) or stored.find(organization.slug):
                raise Refusal("organization_name_taken", organization=other)
        Organization.objects.bulk_create(organizations, batch_size=500)

    def _unused_slug(self, name: str) -> str:
        """If "AB" has the slug `ab`, then "A.B." gets `ab-2`."""
        stem = slugify(name_key(name), allow_unicode=True)[:NAME_LENGTH] or "organization"
        slug, number = stem, 1
        while slug in self._by_key:
            number += 1
            slug = f"{stem}-{number}"
        return slug


def find_app(organization: Organization, name: str) -> App | None:
    for app in organization.apps.all():
        if name_key(app.name) == name_key(name):
            return app
    return None


def find_or_create_app(organization: Organization, name: str) -> App:
    require_lock(organization)
    return find_app(organization, name) or organization.apps.create(name=clean_name(name, "app"))
