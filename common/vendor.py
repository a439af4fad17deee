"""The vendor who runs this site: its name, its address and how to reach its sales team."""

from base64 import b64decode
from dataclasses import dataclass

from django.conf import settings
from django.urls import reverse

from common.models import VendorSettings

PRODUCT_NAME = "Plan & Usage"
# The environment variable that wins over each field of the Settings page.
VARIABLES = {
    "name": "VENDOR_NAME",
    "logo": "VENDOR_LOGO",
    "legal_name": "VENDOR_LEGAL_NAME",
    "address": "VENDOR_ADDRESS",
    "tax_number": "VENDOR_TAX_NUMBER",
    "sales_contact": "SALES_CONTACT",
    "contract_id_prefix": "CONTRACT_ID_PREFIX",
}


@dataclass(frozen=True)
class Vendor:
    name: str
    legal_name: str
    address: str
    tax_number: str
    payment_days: int
    payment_instructions: str
    sales_contact: str
    contract_id_prefix: str
    logo_url: str  # Blank if there is no logo.

    @property
    def site_name(self) -> str:
        return f"{self.name} {PRODUCT_NAME}".strip()

    @property
    def on_invoices(self) -> dict[str, str]:
        return {
            "name": self.legal_name,
            "address": self.address,
            "tax_number": self.tax_number,
            "payment_instructions": self.payment_instructions,
        }

    @property
    def sales_link(self) -> str:
        """The sales contact as a link. It is blank unless that is a web or email address."""
        if self.sales_contact.startswith(("https://", "http://")):
            return self.sales_contact
        # A name may come first, as in "Acme, Inc. <sales@example.com>".
        address = self.sales_contact.rpartition("<")[2].partition(">")[0].removeprefix("mailto:")
        return f"mailto:{address}" if "@" in address else ""


def load_vendor(stored: VendorSettings | None = None) -> Vendor:
    """What the Settings page has stored, except where an environment variable is set."""
    stored = stored or VendorSettings.load()
    variables = fields_set_by_variables()

    def value(field: str) -> str:
        return str(variables.get(field, getattr(stored, field)))

    logo_url = ""
    if "logo" in variables:
        logo_url = reverse("logo")
    elif stored.logo_version:
        logo_url = f"{reverse('logo')}?v={stored.logo_version}"
    return Vendor(
        name=value("name"),
        legal_name=value("legal_name") or value("name"),
        address=value("address"),
        tax_number=value("tax_number"),
        payment_days=stored.payment_days,
        payment_instructions=stored.payment_instructions,
        sales_contact=value("sales_contact"),
        contract_id_prefix=value("contract_id_prefix"),
        logo_url=logo_url,
    )


def fields_set_by_variables() -> dict[str, object]:
    values = {field: getattr(settings, variable) for field, variable in VARIABLES.items()}
    return {field: value for field, value in values.items() if value is not None}


def uploaded_logo() -> bytes:
    """The PNG image from the Settings page, or nothing."""
    return b64decode(VendorSettings.objects.values_list("logo", flat=True).first() or "")


def absolute_url(path: str) -> str:
    return f"{settings.SITE_URL}{path}"
