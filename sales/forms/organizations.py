from django import forms

from accounts.names import NAME_LENGTH


class OrganizationForm(forms.Form):
    name = forms.CharField(max_length=NAME_LENGTH)


class NewAppForm(forms.Form):
    name = forms.CharField(max_length=NAME_LENGTH)
    skan_overlap_since = forms.DateField(
        label="SKAN Attribution Overlap since",
        help_text="The first month with SKAN 4 Attribution Overlap, if any. "
        "Installs are counted again from that month.",
        input_formats=["%Y-%m"],
        error_messages={"invalid": "Write a month as YYYY-MM."},
        widget=forms.DateInput({"type": "month", "placeholder": "YYYY-MM"}, "%Y-%m"),
        required=False,
    )


class EditAppForm(NewAppForm):
    name = forms.CharField(max_length=NAME_LENGTH, help_text="Imports find the app by this name.")
    archived = forms.BooleanField(
        help_text="It stays in past figures. Its contacts and passes stop counting next month.",
        required=False,
    )
