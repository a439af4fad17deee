"""The names of organizations and apps: how they are tidied and compared."""

import unicodedata

from common.errors import Refusal

NAME_LENGTH = 100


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
