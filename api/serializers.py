"""What the API takes and gives. Usage in is checked in events.py, and only described here."""

from typing import Any

from rest_framework import serializers as s

from accounts.models import NAME_LENGTH, Organization
from common.formats import quoted
from contracts.fields import LARGEST
from usage.models import Invoice


class Shape(s.Serializer[Any]):
    def to_internal_value(self, data: Any) -> Any:
        """A misspelled field would otherwise be dropped without a word."""
        for name in data.keys() - self.fields.keys() if isinstance(data, dict) else ():
            raise s.ValidationError({"non_field_errors": [f"{quoted(name)} is not a field here."]})
        return super().to_internal_value(data)


class CloudEventSerializer(Shape):
    specversion = s.ChoiceField(["1.0"])
    id = s.CharField(help_text="With `source`, it identifies the event.")
    type = s.CharField(help_text="The event's name.")
    subject = s.CharField(required=False, help_text="The organization, with a vendor's key.")
    time = s.DateTimeField(required=False, help_text="Now, if it is missing.")

    def get_fields(self) -> dict[str, s.Field[Any, Any, Any, Any]]:
        data = s.DictField(
            required=False, help_text="`app`, `device`, `user`, `quantity` and any properties."
        )
        return super().get_fields() | {"source": s.CharField(), "data": data}


class SegmentBatchSerializer(Shape):
    batch = s.ListField(child=s.DictField())
    writeKey = s.CharField(required=False)  # noqa: N815


class SegmentReplySerializer(Shape):
    success = s.BooleanField()
    accepted = s.IntegerField()
    rejected = s.IntegerField()


class TotalSerializer(Shape):
    organization = s.CharField(required=False, max_length=200, help_text="With a vendor's key.")
    app = s.CharField(required=False, max_length=NAME_LENGTH, help_text="With a vendor's key.")
    meter = s.CharField(max_length=50)
    date = s.DateField(required=False)
    month = s.RegexField(r"^\d{4}-\d\d$", required=False, help_text="In place of `date`.")
    quantity = s.IntegerField(min_value=0, max_value=LARGEST)


class OrganizationSerializer(s.ModelSerializer[Organization]):
    class Meta:
        model = Organization
        fields = ("slug", "name")
        read_only_fields = ("slug",)


class PeriodSerializer(Shape):
    contract_id = s.CharField()
    meter = s.CharField()
    period_start = s.DateField()
    period_end = s.DateField()


class UsageSerializer(PeriodSerializer):
    usage = s.IntegerField()
    cumulative = s.IntegerField()
    limit = s.IntegerField()
    overage = s.IntegerField()
    new_overage = s.IntegerField(help_text="The part that arose in this period.")
    status = s.CharField(help_text="provisional, final or revised")


class AppUsageSerializer(PeriodSerializer):
    app = s.CharField()
    usage = s.IntegerField()


class DayUsageSerializer(Shape):
    contract_id = s.CharField()
    meter = s.CharField()
    date = s.DateField()
    usage = s.IntegerField()


class InvoiceLineSerializer(Shape):
    item = s.CharField()
    arithmetic = s.CharField()
    amount = s.CharField()


class InvoiceSerializer(s.ModelSerializer[Invoice]):
    contract_id = s.CharField(source="contract_reference")
    amount = s.CharField(help_text="A decimal, as text.")
    lines = InvoiceLineSerializer(many=True, source="named_lines")

    class Meta:
        model = Invoice
        fields = (
            "number",
            "contract_id",
            "kind",
            "period_start",
            "period_end",
            "currency",
            "amount",
            "issued_at",
            "lines",
        )


class RemainingSerializer(Shape):
    meter = s.CharField()
    bucket_start = s.DateField()
    bucket_end = s.DateField()
    limit = s.IntegerField()
    used = s.IntegerField()
    remaining = s.IntegerField()
    overage = s.IntegerField()


class EntitlementsSerializer(Shape):
    contract_id = s.CharField(allow_null=True, help_text="Null with no current contract.")
    plan = s.CharField(allow_null=True)
    features = s.DictField(help_text="Each feature's name, and true, false or text.")
    allowances = RemainingSerializer(many=True)
    updated_at = s.DateTimeField(allow_null=True)


class ForecastSerializer(Shape):
    contract_id = s.CharField()
    meter = s.CharField()
    bucket_end = s.DateField()
    limit = s.IntegerField()
    expected = s.IntegerField(allow_null=True, help_text="Null with too little history.")
    low = s.IntegerField(allow_null=True)
    high = s.IntegerField(allow_null=True)
    passes_on = s.DateField(allow_null=True, help_text="When the limit is expected to be passed.")
