from django import forms

from common.tables.options import ReadOptions, is_encoding

AUTOMATIC = ("", "Automatic")


class ReadOptionsForm(forms.Form):
    """The `ReadOptions`, for the pages that upload contracts and usage."""

    date_order = forms.ChoiceField(
        choices=[AUTOMATIC, ("dmy", "dmy: 31/01/2025"), ("mdy", "mdy: 01/31/2025")], required=False
    )
    decimal = forms.ChoiceField(
        label="Decimal mark",
        choices=[AUTOMATIC, ("point", "Point: 1,250.5"), ("comma", "Comma: 1.250,5")],
        required=False,
    )
    encoding = forms.CharField(required=False, widget=forms.TextInput({"placeholder": "Automatic"}))
    sheet = forms.CharField(required=False, widget=forms.TextInput({"placeholder": "Automatic"}))

    def clean_encoding(self) -> str:
        name: str = self.cleaned_data["encoding"]
        if name and not is_encoding(name):
            raise forms.ValidationError("Name an encoding, like cp1252 or cp949.")
        return name

    def read_options(self) -> ReadOptions:
        return ReadOptions(
            date_order=self.cleaned_data["date_order"] or None,
            decimal=self.cleaned_data["decimal"] or None,
            encoding=self.cleaned_data["encoding"] or None,
            sheet=self.cleaned_data["sheet"] or None,
        )
