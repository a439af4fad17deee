"""The activity log: who changed the staff, members, keys, settings, plans or meters, and when."""

from typing import Any

from django import forms

from accounts.models import Activity, Organization, User


def record_activity(by: User | None, text: str, organization: Organization | None = None) -> None:
    """`by` is None for a command. An organization's Admins see the entries that name it."""
    Activity.objects.create(by=by.email if by else "", text=text, organization=organization)


def record_saving(by: User, noun: str, form: forms.ModelForm[Any], *, is_new: bool) -> None:
    """Records "Added the meter Calls.", or "Changed the meter Calls: Name, Unit."."""
    if is_new:
        record_activity(by, f"Added the {noun} {form.instance}.")
    else:
        record_changes(by, f"the {noun} {form.instance}", form)


def record_changes(
    by: User, subject: str, form: forms.BaseForm, organization: Organization | None = None
) -> None:
    """Records "Changed the settings: Name, Tax number.", if a valid form has changed any field.

    `changed_data` alone goes by the text that was posted, which can differ for the same value.
    """
    labels = [
        str(form[name].label)
        for name in form.changed_data
        if _comparable(form.cleaned_data.get(name)) != _comparable(form[name].initial)
    ]
    if labels:
        record_activity(by, f"Changed {subject}: {', '.join(labels)}.", organization)


def _comparable(value: object) -> object:
    """A browser ends each line of a text area with CR LF, however the text was stored."""
    return value.splitlines() if isinstance(value, str) else value
