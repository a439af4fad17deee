"""The vendor who runs this site: its name, its address and how to reach its sales team."""

from django.conf import settings

PRODUCT_NAME = "Plan & Usage"


def site_name() -> str:
    return f"{settings.VENDOR_NAME} {PRODUCT_NAME}".strip()


def sales_link() -> str:
    """SALES_CONTACT as a link. It is blank if that is neither a web address nor an email."""
    contact: str = settings.SALES_CONTACT
    if contact.startswith(("https://", "http://")):
        return contact
    return f"mailto:{contact}" if "@" in contact else ""


def absolute_url(path: str) -> str:
    return f"{settings.SITE_URL}{path}"
