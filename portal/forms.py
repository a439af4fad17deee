from typing import Any

from django import forms

from common.number_fields import QuantityField
from sales.models import LimitRequest


class LimitRequestForm(forms.ModelForm[LimitRequest]):
    limit = QuantityField()

    class Meta:
        model = LimitRequest
        fields = ("limit", "note")
        labels = {"note": "Anything that Sales should know (optional)"}
        widgets = {"note": forms.Textarea({"rows": 3})}

    def __init__(self, *args: Any, present_limit: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.present_limit = present_limit
        meter, bucket = self.instance.meter, self.instance.contract.bucket
        self.fields["limit"].label = f"New limit ({meter.unit or meter} per {bucket})"

    def clean_limit(self) -> int:
        limit: int = self.cleaned_data["limit"]
        if limit <= self.present_limit:
            raise forms.ValidationError(
                f"The new limit must be above the present one, which is {self.present_limit:,}."
            )
        return limit
