from typing import Any

from django import forms

from accounts.models import ApiKey, App, Role
from accounts.names import NAME_LENGTH
from common.messages import Message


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

    def clean(self) -> dict[str, Any]:
        for_any_app = self.cleaned_data.pop("any_app", False)
        for_one_app = bool(self.cleaned_data.get("app"))
        if for_any_app == for_one_app:
            self.add_error("app", "Choose either one app, or any.")
        elif for_any_app and self.cleaned_data.get("kind") == ApiKey.Kind.PUBLIC:
            self.add_error("app", Message("public_key_needs_app").for_page())
        return self.cleaned_data
