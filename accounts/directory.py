"""Finding organizations and apps by what people call them."""

import unicodedata
from itertools import count

from django.utils.text import slugify

from accounts.models import NAME_LENGTH, App, Organization
from common.errors import Refusal
from common.formats import quoted


def folded(name: str) -> str:
    """Names that differ only in case or spacing are one name. Databases disagree on case."""
    return unicodedata.normalize("NFC", " ".join(name.split())).casefold()


def clean_name(name: str, of: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= NAME_LENGTH or any(unicodedata.category(c) == "Cc" for c in name):
        raise Refusal(f"{quoted(name)} cannot name an {of}. Use 1 to {NAME_LENGTH} characters.")
    return name


class Organizations:
    """All organizations, by slug or by name."""

    def __init__(self) -> None:
        everyone = list(Organization.objects.all())
        self._known = {folded(o.name): o for o in everyone} | {o.slug: o for o in everyone}

    def find(self, name: str) -> Organization | None:
        return self._known.get(folded(name))

    def get(self, name: str) -> Organization:
        if organization := self.find(name):
            return organization
        raise Refusal(
            f"There is no organization {quoted(name)}. Check its name or slug. "
            "A new one is created by importing its contract with import_contracts."
        )

    def free_name(self, name: str, own: Organization | None = None) -> str:
        if (other := self.find(name)) and other != own:
            raise Refusal(f"{other} already goes by this name. Choose another.")
        return clean_name(name, "organization")

    def create(self, name: str) -> Organization:
        name = self.free_name(name)
        # "A.B." and "AB" are different customers, though their slugs would be the same.
        stem = slugify(folded(name), allow_unicode=True)[:NAME_LENGTH] or "organization"
        slugs = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
        slug = next(slug for slug in slugs if slug not in self._known)
        organization = Organization.objects.create(name=name, slug=slug)
        self._known |= {folded(name): organization, slug: organization}
        return organization


def find_app(organization: Organization, name: str) -> App | None:
    return next((app for app in organization.apps.all() if folded(app.name) == folded(name)), None)


def find_or_create_app(organization: Organization, name: str) -> App:
    """Call it with the organization locked."""
    return find_app(organization, name) or organization.apps.create(name=clean_name(name, "app"))
