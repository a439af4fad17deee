"""What the API takes and gives.

A serializer's name and docstring appear in the API reference, so notes for us are comments.
"""

from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from accounts.models import Organization
from accounts.names import NAME_LENGTH
from billing.models import Invoice
from common.formats import quoted
from common.quantities import Quantity, parse_quantity, tidy


class StrictSerializer(serializers.Serializer[Any]):
    def to_internal_value(self, data: Any) -> Any:
        """Refuses an unknown field. A misspelled one would otherwise be ignored silently."""
        if isinstance(data, dict):
            for name in data:
                if name not in self.fields:
                    message = f"{quoted(name)} is not a field here."
                    raise serializers.ValidationError({"non_field_errors": [message]})
        return super().to_internal_value(data)


class LimitedListField(serializers.ListField):
    def to_internal_value(self, data: Any) -> Any:
        """Checks the length first. ListField checks it only after it has validated every item."""
        if isinstance(data, list):
            self.run_validators(data)
        return super().to_internal_value(data)


@extend_schema_field({"type": "number", "minimum": 0})
class QuantityField(serializers.Field[Any, Any, Any, Any]):
    """An exact number of up to 9 decimal places. A whole one is written without a point."""

    def to_internal_value(self, data: Any) -> Quantity:
        quantity = parse_quantity(str(data).strip()) if type(data) in (int, str) else None
        if quantity is None:
            raise serializers.ValidationError(
                "Write a number, 0 or more, with at most 19 digits before the point."
            )
        return quantity

    def to_representation(self, value: Quantity | str) -> Quantity:
        return tidy(Decimal(value))


class ErrorSerializer(serializers.Serializer[Any]):
    code = serializers.CharField()
    message = serializers.CharField()


# The serializers of events only describe them for the API reference. `events.py` checks them.


class CloudEventSerializer(StrictSerializer):
    specversion = serializers.ChoiceField(["1.0"])
    id = serializers.CharField(help_text="With `source`, it identifies the event.")
    type = serializers.CharField(help_text="The event's name.")
    subject = serializers.CharField(
        required=False, help_text="The organization, with a vendor's key."
    )
    time = serializers.DateTimeField(required=False, help_text="Now, if it is missing.")

    def get_fields(self) -> dict[str, serializers.Field[Any, Any, Any, Any]]:
        # As class attributes, `source` and `data` would hide those of the serializer itself.
        data = serializers.DictField(
            required=False, help_text="`app`, `device`, `user`, `quantity` and any properties."
        )
        return super().get_fields() | {"source": serializers.CharField(), "data": data}


class SegmentBatchSerializer(StrictSerializer):
    batch = serializers.ListField(child=serializers.DictField())
    writeKey = serializers.CharField(  # noqa: N815
        required=False, help_text="In a web page or a mobile app, use a public key."
    )


class SegmentEventSerializer(StrictSerializer):
    messageId = serializers.CharField(  # noqa: N815
        required=False, help_text="It identifies the event. Without it, a retry counts again."
    )
    event = serializers.CharField(required=False)
    anonymousId = serializers.CharField(required=False)  # noqa: N815
    userId = serializers.CharField(required=False)  # noqa: N815
    timestamp = serializers.DateTimeField(required=False)


class SegmentReplySerializer(StrictSerializer):
    success = serializers.BooleanField()
    accepted = serializers.IntegerField()
    rejected = serializers.IntegerField()


class TotalSerializer(StrictSerializer):
    organization = serializers.CharField(
        required=False, max_length=200, help_text="With a vendor's key."
    )
    app = serializers.CharField(
        required=False, max_length=NAME_LENGTH, help_text="With a vendor's key."
    )
    meter = serializers.CharField(max_length=50)
    date = serializers.DateField(required=False)
    month = serializers.RegexField(r"^\d{4}-\d\d$", required=False, help_text="In place of `date`.")
    quantity = QuantityField()

    def validate_meter(self, code: str) -> str:
        return code.lower()


class OrganizationSerializer(serializers.ModelSerializer[Organization]):
    class Meta:
        model = Organization
        fields = ("slug", "name")
        read_only_fields = ("slug",)


class PeriodSerializer(StrictSerializer):
    contract_id = serializers.CharField()
    meter = serializers.CharField()
    period_start = serializers.DateField()
    period_end = serializers.DateField()


class UsageSerializer(PeriodSerializer):
    usage = QuantityField()
    cumulative = QuantityField()
    limit = serializers.IntegerField()
    overage = QuantityField()
    new_overage = QuantityField(help_text="The part that arose in this period.")
    status = serializers.CharField(help_text="provisional, final or revised")


class AppUsageSerializer(PeriodSerializer):
    app = serializers.CharField()
    usage = QuantityField()


class DayUsageSerializer(StrictSerializer):
    contract_id = serializers.CharField()
    meter = serializers.CharField()
    date = serializers.DateField()
    usage = QuantityField()


class InvoiceLineSerializer(StrictSerializer):
    item = serializers.CharField()
    arithmetic = serializers.CharField()
    amount = serializers.CharField()


class InvoiceSerializer(serializers.ModelSerializer[Invoice]):
    contract_id = serializers.CharField(source="contract_reference")
    amount = serializers.CharField(help_text="A decimal, as text.")
    lines = InvoiceLineSerializer(many=True)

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
            "due_on",
            "po_number",
        )


class RemainingSerializer(StrictSerializer):
    meter = serializers.CharField()
    bucket_start = serializers.DateField()
    bucket_end = serializers.DateField()
    limit = serializers.IntegerField()
    used = QuantityField()
    remaining = QuantityField()
    overage = QuantityField()


class EntitlementsSerializer(StrictSerializer):
    contract_id = serializers.CharField(allow_null=True, help_text="Null with no current contract.")
    plan = serializers.CharField(allow_null=True)
    features = serializers.DictField(help_text="Each feature's name, and true, false or text.")
    allowances = RemainingSerializer(many=True)
    updated_at = serializers.DateTimeField(allow_null=True)


class ForecastSerializer(StrictSerializer):
    contract_id = serializers.CharField()
    meter = serializers.CharField()
    bucket_end = serializers.DateField()
    limit = serializers.IntegerField()
    expected = QuantityField(allow_null=True, help_text="Null with too little history.")
    low = QuantityField(allow_null=True)
    high = QuantityField(allow_null=True)
    passes_on = serializers.DateField(
        allow_null=True, help_text="When the limit is expected to be passed."
    )
