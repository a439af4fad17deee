from django import forms

from accounts.names import NAME_LENGTH


class OrganizationForm(forms.Form):
    name = forms.CharField(max_length=NAME_LENGTH)


class MonthField(forms.DateField):
    input_formats = ("%Y-%m",)
    default_error_messages = {"invalid": "Write a month as YYYY-MM."}
    widget = forms.DateInput({"type": "month", "placeholder": "YYYY-MM"}, "%Y-%m")


class NewAppForm(forms.Form):
    name = forms.CharField(max_length=NAME_LENGTH)
    skan_overlap_since = MonthField(
        label="SKAN Attribution Overlap since",
        help_text="The first month with SKAN 4 Attribution Overlap, if any. "
        "Installs are counted again from that month.",
        required=False,
    )
    not_billable_from = MonthField(
        help_text="For a sandbox. From this month on, its usage is shown apart and counts towards "
        "no limit. If that changes an invoiced month, the next daily run adjusts the invoice.",
        required=False,
    )


class EditAppForm(NewAppForm):
    name = forms.CharField(max_length=NAME_LENGTH, help_text="Imports find the app by this name.")
    archived = forms.BooleanField(
        help_text="It stays in past figures. Its contacts and passes stop counting next month.",
        required=False,
    )
