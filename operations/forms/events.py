from datetime import date
from typing import Any

from django import forms
from django.http import QueryDict

from accounts.models import App
from common.forms import SearchField
from usage.explaining.event_search import Order, Search

ANY_DAY = ("", "Any")
MAX_IMPORT_NUMBER = 2**31 - 1


class EventSearchForm(forms.Form):
    q = SearchField("Id, device, user or event name")
    day = forms.TypedChoiceField(
        choices=[ANY_DAY, *((day, day) for day in range(1, 32))], coerce=int, required=False
    )
    sort = forms.ChoiceField(label="Order", choices=Order.choices, required=False)

    def __init__(self, data: QueryDict, app: App) -> None:
        super().__init__(data.dict())
        self.app = app
        months = app.event_files.order_by("-month").values_list("month", flat=True).distinct()
        self.months = {f"{month:%Y-%m}": month for month in months}
        self.fields["month"] = forms.ChoiceField(
            choices=[(value, f"{month:%B %Y}") for value, month in self.months.items()],
            required=False,
            error_messages={"invalid_choice": "This app has no events in that month."},
        )
        self.fields["import"] = forms.IntegerField(
            label="Import number", min_value=1, max_value=MAX_IMPORT_NUMBER, required=False
        )
        self.order_fields(["q", "month", "day", "import", "sort"])

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if self.errors or not self.months:
            return values
        month = self.months.get(values["month"]) or self._default_month(values["import"])
        values["month"] = month
        self.data = {**self.data, "month": f"{month:%Y-%m}"}  # So that the form shows a default.
        try:
            values["day"] = month.replace(day=values["day"]) if values["day"] else None
        except ValueError:
            error = forms.ValidationError(f"{month:%B %Y} has no such day.", "no_such_day")
            self.add_error("day", error)
        return values

    def search(self) -> Search:
        values = self.cleaned_data
        order = Order(values["sort"] or Order.LATEST)
        return Search(values["month"], values["q"], values["day"], values["import"], order)

    def _default_month(self, import_number: int | None) -> date:
        """The import's latest month, or else the app's."""
        files = self.app.event_files.filter(source__usage_import=import_number or 0)
        return max(list(files.values_list("month", flat=True)) or self.months.values())
