from django.db import models


class VendorSettings(models.Model):
    """What the Owner sets on the Settings page. There is one row. Read it with `load_vendor`."""

    name = models.CharField(max_length=100, blank=True)
    legal_name = models.CharField(max_length=200, blank=True)
    address = models.TextField(max_length=500, blank=True)
    tax_number = models.CharField(max_length=60, blank=True)
    sales_contact = models.CharField(max_length=200, blank=True)
    contract_id_prefix = models.CharField(max_length=20, blank=True, default="ABR-")
    families_left_out = models.JSONField(
        default=list, help_text="The families of built-in plans and meters that are not offered."
    )
    # The logo is in the database, so that every machine and every backup has it.
    logo = models.TextField(blank=True, help_text="A PNG image, in Base64.")
    logo_version = models.CharField(max_length=12, blank=True, help_text="Blank without a logo.")
    set_up_secret = models.CharField(max_length=64, blank=True)

    def __str__(self) -> str:
        return self.name

    @classmethod
    def load(cls) -> "VendorSettings":
        """The one row, which is unsaved until something has been set."""
        return cls.objects.defer("logo").filter(pk=1).first() or cls(pk=1)
