from django.conf import settings

PRODUCT_NAME = "Plan & Usage"


def site_name() -> str:
    return f"{settings.VENDOR_NAME} {PRODUCT_NAME}".strip()


def sales_link() -> str:
    contact: str = settings.SALES_CONTACT
    if contact.startswith(("https://", "http://")):
        return contact
    return f"mailto:{contact}" if "@" in contact else ""


def absolute_url(path: str) -> str:
    return f"{settings.SITE_URL}{path}"
