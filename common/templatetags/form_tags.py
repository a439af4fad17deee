"""Filters for forms and for django-allauth's pages. Every template has them."""

from django import forms, template
from django.template.defaultfilters import stringfilter

register = template.Library()


@register.filter
def named_errors(field: forms.BoundField) -> list[str]:
    """Each error names its field, so that it can be understood when it is read out alone."""
    label, errors = str(field.label), []
    for error in field.errors.as_data():
        for message in error.messages:
            if error.code == "required":
                errors.append(f"{label} is required.")
            elif label.lower() in message.lower():
                errors.append(message)
            else:
                errors.append(f"{label}: {message}")
    return errors


@register.filter(is_safe=True)
@stringfilter
def sentence_case(text: str) -> str:
    """django-allauth writes "Change Password" where the rest of the site has "Change password"."""
    return text.strip().capitalize()


@register.filter
def with_plain_labels(form: forms.BaseForm) -> forms.BaseForm:
    """Puts a django-allauth form's labels in sentence case, and drops their grey repeats."""
    for field in form:
        field.label = sentence_case(field.label)
        field.field.widget.attrs.pop("placeholder", None)
    return form
