"""Formsets whose rows are added and removed by buttons that post the whole form."""

from typing import Any

from django import forms
from django.http import QueryDict

from contracts.forms import FormValues

MAX_ROWS = 100


def typed_rows(form_class: type[forms.Form], data: QueryDict, prefix: str) -> list[FormValues]:
    """What is typed in each row of a posted formset, valid or not."""
    formset = _formset_class(form_class)(data, prefix=prefix)
    return [{field.name: field.value() or "" for field in form} for form in formset]


def make_formset(
    form_class: type[forms.Form], rows: list[FormValues], prefix: str, *, bound: bool
) -> "forms.BaseFormSet[Any]":
    """A formset of these rows. Bound, it also validates them and shows their errors."""
    data: FormValues = {f"{prefix}-TOTAL_FORMS": len(rows), f"{prefix}-INITIAL_FORMS": len(rows)}
    for index, row in enumerate(rows):
        data |= {f"{prefix}-{index}-{name}": value for name, value in row.items()}
    return _formset_class(form_class)(data if bound else None, initial=rows, prefix=prefix)


def press_row_button(button: str, prefix: str, rows: list[FormValues]) -> None:
    """Adds or removes a row, for a button like `add:allowances` or `remove:allowances-1`."""
    if button == f"add:{prefix}" and len(rows) < MAX_ROWS:
        rows.append({})
    for index in range(len(rows)):
        if button == f"remove:{prefix}-{index}":
            del rows[index]


def set_choices(form: forms.Form, name: str, choices: list[tuple[str, Any]]) -> None:
    """Sets what a menu offers. Other values still reach validation, which says why they fail."""
    form.fields[name].widget.choices = choices


def show_defaults(form: forms.Form, **defaults: object) -> None:
    """Shows in grey the value that each field takes if it is left blank."""
    for name, default in defaults.items():
        field = form.fields[name]
        if default is not None and not isinstance(field, forms.ChoiceField):
            field.widget.attrs["placeholder"] = field.prepare_value(default)


def problems_in(*all_forms: forms.Form) -> list[str]:
    problems: list[str] = []
    for form in all_forms:
        problems += map(str, form.non_field_errors())
        problems += [f"{field.label}: {error}" for field in form for error in field.errors]
    return problems


def _formset_class(form_class: type[forms.Form]) -> "type[forms.BaseFormSet[Any]]":
    return forms.formset_factory(form_class, extra=0, max_num=MAX_ROWS, absolute_max=MAX_ROWS)
