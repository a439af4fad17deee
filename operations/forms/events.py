from collections.abc import Sequence
from datetime import date

from django import forms
from django.http import QueryDict

from common.forms import SearchField


class EventSearchForm(forms.Form):
    q = SearchField("Id, device, user or event name")
    month = forms.ChoiceField(required=False)

    def __init__(self, data: QueryDict, months: Sequence[date]) -> None:
        """`months` are those that can be chosen, with the default first."""
        super().__init__(data)
        self.months = {f"{month:%Y-%m}": month for month in months}
        choices = [(value, f"{month:%B %Y}") for value, month in self.months.items()]
        self.fields["month"] = forms.ChoiceField(
            choices=choices,
            required=False,
            error_messages={"invalid_choice": "This app has no events in that month."},
        )

    def clean_month(self) -> date:
        return self.months[self.cleaned_data["month"] or next(iter(self.months))]
