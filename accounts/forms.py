from typing import Any

from allauth.mfa.totp.forms import ActivateTOTPForm
from django import forms
from django.http import QueryDict

from accounts.directory import find_or_create_app
from accounts.keys import create_key
from accounts.locking import locked
from accounts.models import ApiKey, App, Organization, Role
from accounts.names import NAME_LENGTH
from common.errors import Refusal
from common.messages import Message


class SecondFactorForm(ActivateTOTPForm):  # type: ignore[misc]
    """Keeps the secret when the page is reloaded, since it may have been scanned by then."""

    def __init__(self, data: QueryDict | None = None, **kwargs: Any) -> None:
        # allauth makes a new secret for an unbound form. A bound one takes the session's, if any.
        super().__init__(data or {}, **kwargs)
        self.is_bound = data is not None


class RoleForm(forms.Form):
    role = forms.ChoiceField(choices=Role.choices)


class InviteForm(RoleForm):
    email = forms.EmailField(max_length=254)
    field_order = ["email", "role"]


class AppChoiceField(forms.ModelChoiceField[App]):
    def label_from_instance(self, app: App) -> str:
        return app.full_name


class KeyForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=NAME_LENGTH)

    def save(self, **fields: Any) -> str:
        """Returns the new key's token. The key gets `fields`, unless the form sets them."""
        return create_key(**fields | self.cleaned_data)


class IngestKeyForm(KeyForm):
    kind = forms.TypedChoiceField(
        label="Used in",
        choices=[
            (ApiKey.Kind.INGEST, "Servers"),
            (ApiKey.Kind.PUBLIC, "Web or mobile"),
        ],
        required=False,
        empty_value=ApiKey.Kind.INGEST,
    )
    app = AppChoiceField(
        App.objects.filter(archived_on=None)
        .select_related("organization")
        .order_by("organization", "name"),
        label="Sends events of",
        empty_label="Choose an app",
        required=False,
    )
    any_app = forms.BooleanField(label="Any organization and app", required=False)
    new_app_of = forms.ModelChoiceField(
        Organization.objects.not_deleted(),
        label="Organization",
        empty_label="Choose an organization",
        required=False,
    )
    new_app = forms.CharField(label="Name of the new app", max_length=NAME_LENGTH, required=False)

    def clean(self) -> dict[str, Any]:
        for_any_app = self.cleaned_data.pop("any_app", False)
        for_listed_app = bool(self.cleaned_data.get("app"))
        if for_any_app + for_listed_app + self.is_for_new_app != 1:
            self.add_error("app", "Choose just one: a listed app, a new app, or any.")
        elif self.is_for_new_app:
            for name in ("new_app_of", "new_app"):
                if not self.cleaned_data.get(name) and not self.has_error(name):
                    self.add_error(name, forms.ValidationError("Fill this in.", "required"))
        elif for_any_app and self.cleaned_data.get("kind") == ApiKey.Kind.PUBLIC:
            self.add_error("app", Message("public_key_needs_app").for_page())
        return self.cleaned_data

    @property
    def is_for_new_app(self) -> bool:
        return bool(self["new_app_of"].data or self["new_app"].data)

    def save(self, **fields: Any) -> str:
        organization = self.cleaned_data.pop("new_app_of")
        app_name = self.cleaned_data.pop("new_app")
        if organization is None:
            return super().save(**fields)
        with locked(organization, refuse_deleted=True):
            app = self.cleaned_data["app"] = find_or_create_app(organization, app_name)
            if app.archived_on:
                raise Refusal("key_for_archived_app", app=app.full_name)
            return super().save(**fields)
