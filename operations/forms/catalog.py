"""What the forms for a plan and for a meter share."""

from django import forms

from accounts.names import name_key
from common.errors import Refusal
from common.forms import refusal_as_form_error
from common.models import VendorSettings
from plans.models import Meter, Plan


def check_name_and_code(form: forms.ModelForm[Meter] | forms.ModelForm[Plan]) -> None:
    """Refuses a name or code that another plan, or another meter, has as its name or code.

    Files may give either, in any case. Only a changed value is checked, because an earlier release
    may have stored both `Team` and `team`.
    """
    entry = form.instance
    others = type(entry).objects.exclude(pk=entry.pk)
    for field in ("name", "code"):
        text = form.cleaned_data.get(field)
        if not text or text == getattr(entry, field):
            continue
        with refusal_as_form_error(form, field):
            for other in others:
                if name_key(text) in (name_key(other.name), name_key(other.code)):
                    raise _taken_by(other, field)


def _taken_by(other: Meter | Plan, field: str) -> Refusal:
    params = {"noun": other._meta.verbose_name, "other": other, "code": other.code, "field": field}
    if other.family in VendorSettings.load().families_left_out:
        return Refusal("taken_by_hidden_built_in", family=other.get_family_display(), **params)
    if isinstance(other, Plan) and other.retired:
        return Refusal("taken_by_retired_plan", **params)
    return Refusal("name_or_code_taken", **params)
