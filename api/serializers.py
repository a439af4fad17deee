"""What the API takes and gives.

A serializer's name and docstring appear in the API reference, so notes for us are comments.
"""

from typing import Any

from rest_framework import serializers

from accounts.models import Organization
from accounts.names import NAME_LENGTH
from billing.models import Invoice
from common.fields import MAX_INTEGER
from common.formats import quoted


class StrictSerializer(serializers.Serializer[Any]):
    def to_internal_value(self, data: Any) -> Any:
        """Refuses an unknown field. A misspelled one would otherwise be ignored silently."""
        if isinstance(data, dict):
            for name in data:
                if name not in self.fields:
                    message = f"{quoted(name)} is not a field here."
                    raise serializers.ValidationError({"non_field_errors": [message]})
        return super().to_internal_value(data)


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
    writeKey = serializers.CharField(required=False)  # noqa: N815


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
    quantity = serializers.IntegerField(min_value=0, max_value=MAX_INTEGER)

    def validate_meter(self, code: str) -> str:
        return code.lower()


class OrganizationSerializer(serializers.ModelSerializer[Organization]):
    class Meta:
        model = Organization
        fields = ("slug", "name")
        read_only_fields = ("slug",)


class LimitSerializer(StrictSerializer):
    meter = serializers.CharField(required=False, allow_null=True)
    limit = serializers.IntegerField(required=False, allow_null=True)
    limit_from = serializers.DateField(
        required=False, allow_null=True, help_text="Makes this a later limit of the meter."
    )
    overage_price = serializers.CharField(
        required=False, allow_null=True, help_text="A decimal, as text."
    )
    price_per = serializers.IntegerField(required=False, allow_null=True)


class AllowanceChangeSerializer(LimitSerializer):
    limit_from = None  # type: ignore[assignment]
    remove = serializers.BooleanField(
        required=False, allow_null=True, help_text="Ends the allowance."
    )


class AmendmentSerializer(StrictSerializer):
    """A change from a date on. A field that is null or left out keeps what was in force."""

    effective = serializers.DateField()
    note = serializers.CharField(
        required=False, allow_null=True, allow_blank=True, help_text="Only Sales see it."
    )
    plan = serializers.CharField(required=False, allow_null=True)
    support_plan = serializers.CharField(required=False, allow_null=True)
    fee = serializers.CharField(required=False, allow_null=True, help_text="A decimal, as text.")
    data_points_per_unit = serializers.IntegerField(required=False, allow_null=True)
    limits = serializers.ListField(
        child=AllowanceChangeSerializer(), required=False, max_length=200
    )


class ContractSerializer(StrictSerializer):
    contract_id = serializers.CharField()
    status = serializers.CharField(
        read_only=True, help_text="draft, upcoming, current or terminated"
    )
    version = serializers.IntegerField(
        required=False,
        min_value=1,
        max_value=2**31 - 1,
        help_text="Send it back, and a newer edit is not overwritten.",
    )
    plan = serializers.CharField()
    start = serializers.DateField()
    end = serializers.DateField()
    bucket = serializers.CharField(required=False, allow_null=True, help_text="month or year")
    support_plan = serializers.CharField(
        required=False, allow_null=True, help_text="standard or professional"
    )
    data_points_per_unit = serializers.IntegerField(required=False, allow_null=True)
    currency = serializers.CharField(required=False, allow_null=True)
    fee = serializers.CharField(required=False, allow_null=True, help_text="A decimal, as text.")
    invoice_from = serializers.DateField(required=False, allow_null=True)
    draft = serializers.BooleanField(default=False)
    limits = serializers.ListField(child=LimitSerializer(), min_length=1, max_length=200)
    fee_per = serializers.CharField(
        required=False,
        allow_null=True,
        help_text="month, quarter or year. Null is the bucket. If left out, it stays as it is.",
    )
    fee_until = serializers.DateField(
        required=False,
        allow_null=True,
        help_text="Keeps the fee until a day after the end. If left out, it stays as it is.",
    )
    amendments = serializers.ListField(
        child=AmendmentSerializer(),
        required=False,
        max_length=200,
        help_text="All of them. The fields above are the first terms. If left out, they stay.",
    )
    warnings = serializers.ListField(
        child=serializers.CharField(),
        read_only=True,
        help_text="In the reply to a change, if anything may not be meant or goes unbilled.",
    )


class PeriodSerializer(StrictSerializer):
    contract_id = serializers.CharField()
    meter = serializers.CharField()
    period_start = serializers.DateField()
    period_end = serializers.DateField()


class UsageSerializer(PeriodSerializer):
    usage = serializers.IntegerField()
    cumulative = serializers.IntegerField()
    limit = serializers.IntegerField()
    overage = serializers.IntegerField()
    new_overage = serializers.IntegerField(help_text="The part that arose in this period.")
    status = serializers.CharField(help_text="provisional, final or revised")


class AppUsageSerializer(PeriodSerializer):
    app = serializers.CharField()
    usage = serializers.IntegerField()


class DayUsageSerializer(StrictSerializer):
    contract_id = serializers.CharField()
    meter = serializers.CharField()
    date = serializers.DateField()
    usage = serializers.IntegerField()


class InvoiceLineSerializer(StrictSerializer):
    item = serializers.CharField()
    arithmetic = serializers.CharField()
    amount = serializers.CharField()


class InvoiceSerializer(serializers.ModelSerializer[Invoice]):
    contract_id = serializers.CharField(source="contract_reference")
    amount = serializers.CharField(help_text="A decimal, as text.")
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


class RemainingSerializer(StrictSerializer):
    meter = serializers.CharField()
    bucket_start = serializers.DateField()
    bucket_end = serializers.DateField()
    limit = serializers.IntegerField()
    used = serializers.IntegerField()
    remaining = serializers.IntegerField()
    overage = serializers.IntegerField()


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
    expected = serializers.IntegerField(allow_null=True, help_text="Null with too little history.")
    low = serializers.IntegerField(allow_null=True)
    high = serializers.IntegerField(allow_null=True)
    passes_on = serializers.DateField(
        allow_null=True, help_text="When the limit is expected to be passed."
    )
