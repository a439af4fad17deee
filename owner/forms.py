import re
from base64 import b64encode
from typing import Any

from django import forms
from django.contrib.auth.password_validation import validate_password
from django.utils.text import slugify

from accounts.models import StaffRole, User
from common.forms import clean_webhook_url, refusal_as_form_error
from common.models import VendorSettings
from common.tokens import hashed
from common.vendor import VARIABLES, fields_set_by_variables
from contracts.models import Contract
from owner.logos import as_small_png
from plans.models import Family


class VendorForm(forms.ModelForm[VendorSettings]):
    """What the set-up page and the Settings page share."""

    families = forms.MultipleChoiceField(
        label="Ready-made plans to offer",
        choices=Family.choices,
        widget=forms.CheckboxSelectMultiple,
        required=False,
        help_text="Choose none to sell only your own, like API calls or gigabytes.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["name"].required = True  # It is blank only until the site is set up.
        left_out = self.instance.families_left_out
        self.initial["families"] = [each for each in Family.values if each not in left_out]
        self.set_by_variables = fields_set_by_variables().keys() & self.fields.keys()
        for name in self.set_by_variables:
            self.fields[name].disabled = True
            self.fields[
                name
            ].help_text = (
                f"The environment variable {VARIABLES[name]} sets this. Unset it to change it here."
            )
            self.initial[name] = None if name == "logo" else fields_set_by_variables()[name]

    def clean(self) -> dict[str, Any]:
        super().clean()
        for name in self.set_by_variables:  # A variable's value is shown, but never stored.
            self.cleaned_data.pop(name, None)
            self.errors.pop(name, None)
        chosen = self.cleaned_data.get("families", [])
        self.instance.families_left_out = [each for each in Family.values if each not in chosen]
        return self.cleaned_data


class SetUpForm(VendorForm):
    name = forms.CharField(label="Your company’s name", max_length=100)
    email = forms.EmailField(label="Your email address", max_length=254)
    password = forms.CharField(
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="At least 8 characters.",
    )

    field_order = ["name", "families", "email", "password"]

    class Meta:
        model = VendorSettings
        fields = ("name",)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.is_new_site = not Contract.objects.exists()
        if self.is_new_site:
            self.initial["families"] = []

    def clean_password(self) -> str:
        password: str = self.cleaned_data["password"]
        validate_password(password, User(email=self.cleaned_data.get("email", "")))
        return password

    def save(self, commit: bool = True) -> VendorSettings:
        self.instance.set_up_secret = ""
        if self.is_new_site:
            letters = re.sub("[^A-Z]", "", slugify(self["name"].value()).upper())
            self.instance.contract_id_prefix = f"{letters[:3] or 'C'}-"  # Nimbus gives NIM-.
        return super().save(commit)


class SettingsForm(VendorForm):
    logo = forms.FileField(
        required=False,
        widget=forms.FileInput({"accept": "image/png, image/jpeg, image/webp, image/gif"}),
        help_text="A PNG, JPEG, WebP or GIF image. It is shown in place of the name.",
    )
    remove_logo = forms.BooleanField(label="Remove the logo", required=False)
    payment_days = forms.IntegerField(
        label="Days to pay",
        min_value=0,
        max_value=365,
        required=False,
        help_text="A contract can have its own.",
    )
    webhook_url = forms.URLField(
        label="Webhook URL",
        max_length=500,
        required=False,
        assume_scheme="https",
        help_text="It is told of issued invoices, contract changes and customers’ limit alerts.",
    )

    class Meta:
        model = VendorSettings
        fields = (
            "name",
            "sales_contact",
            "legal_name",
            "address",
            "tax_number",
            "contract_id_prefix",
            "payment_days",
            "payment_instructions",
            "webhook_url",
        )
        labels = {"contract_id_prefix": "Contract ID prefix"}
        widgets = {
            name: forms.Textarea({"rows": 3}) for name in ("address", "payment_instructions")
        }
        help_texts = {
            "name": "Shown on every page, and in mail.",
            "sales_contact": "An email address, web address or phone number for your customers.",
            "payment_instructions": "Like your bank account.",
            "legal_name": "If it is not the name above.",
            "contract_id_prefix": "The start of suggested contract IDs.",
        }

    def clean_payment_days(self) -> int:
        days: int | None = self.cleaned_data["payment_days"]
        return self.instance.payment_days if days is None else days

    def clean_webhook_url(self) -> str:
        return clean_webhook_url(self)

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        if values.get("logo"):
            with refusal_as_form_error(self, "logo"):
                self.instance.logo = b64encode(as_small_png(values["logo"])).decode()
                self.instance.logo_version = hashed(self.instance.logo)[:12]
        elif values.get("remove_logo"):
            self.instance.logo = self.instance.logo_version = ""
        return values


class StaffRoleForm(forms.Form):
    role = forms.ChoiceField(choices=StaffRole.choices)


class StaffInviteForm(StaffRoleForm):
    email = forms.EmailField(max_length=254)
    field_order = ["email", "role"]
