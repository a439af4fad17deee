"""The examples in the API reference. Together they tell of one customer, Acme, in March 2025."""

from typing import Any

EVENT = {
    "specversion": "1.0",
    "id": "9b1deb4d",
    "source": "shop-server",
    "type": "open",
    "time": "2025-03-05T09:30:00Z",
    "data": {"device": "device-7"},
}
SEGMENT_EVENT = {
    "messageId": "3b7d4bad",
    "event": "Order Completed",
    "anonymousId": "device-7",
    "timestamp": "2025-03-05T09:30:00Z",
}
# Whole requests, by their serializers' names in the schema. Each can be sent as it stands.
REQUESTS = {
    "CloudEventRequest": EVENT,
    "SegmentEventRequest": SEGMENT_EVENT,
    "SegmentBatchRequest": {"batch": [SEGMENT_EVENT | {"type": "track"}]},
    "TotalRequest": {"meter": "mau", "month": "2025-03", "quantity": 5430},
    "OrganizationRequest": {"name": "Acme"},
    "PatchedContractRequest": {
        "amendments": [
            {"effective": "2025-07-01", "fee": "420", "limits": [{"meter": "mau", "limit": 8000}]}
        ]
    },
    "ContractRequest": {
        "contract_id": "ABR-000455",
        "plan": "growth",
        "start": "2025-01-01",
        "end": "2025-12-31",
        "bucket": "month",
        "currency": "USD",
        "fee": "290",
        "limits": [{"meter": "mau", "limit": 5000, "overage_price": "0.08"}],
    },
}
# Replies are put together from these. `Serializer.field` wins over `field`.
FIELDS: dict[str, object] = {
    "Error.code": "invalid",
    "Error.message": "limits[0].limit: A valid integer is required.",
    "Contract.status": "current",
    "Amendment.fee": "420",
    "AllowanceChange.limit": 8000,
    "AllowanceChange.remove": False,
    "DayUsage.usage": 175,
    "InvoiceLine.item": "MAU overage",
    "InvoiceLine.arithmetic": "5,430 used, limit 5,000: 430 over × 0.08 USD",
    "Invoice.kind": "overage",
    "slug": "acme",
    "name": "Acme",
    "app": "Shop",
    "contract_id": "ABR-000455",
    "version": 2,
    "plan": "growth",
    "support_plan": "standard",
    "start": "2025-01-01",
    "end": "2025-12-31",
    "bucket": "month",
    "data_points_per_unit": 100,
    "currency": "USD",
    "fee": "290",
    "fee_per": "month",
    "fee_until": "2025-12-31",
    "invoice_from": "2025-01-01",
    "payment_days": 30,
    "po_number": "PO-7731",
    "effective": "2025-07-01",
    "note": "Raised for the summer campaign.",
    "warnings": [],
    "meter": "mau",
    "limit": 5000,
    "limit_from": None,
    "overage_price": "0.08",
    "price_per": 1,
    "date": "2025-03-05",
    "period_start": "2025-03-01",
    "period_end": "2025-03-31",
    "bucket_start": "2025-03-01",
    "bucket_end": "2025-03-31",
    "usage": 5430,
    "used": 5430,
    "cumulative": 5430,
    "remaining": 0,
    "overage": 430,
    "new_overage": 430,
    "status": "final",
    "expected": 5400,
    "low": 5150,
    "high": 5700,
    "passes_on": "2025-03-27",
    "number": 14,
    "amount": "34.40",
    "issued_at": "2025-04-09T00:10:00Z",
    "due_on": "2025-05-09",
    "features": {"Attribution": True, "Reports": "All"},
    "updated_at": "2025-03-31T23:55:00Z",
    "success": True,
    "accepted": 1,
    "rejected": 0,
}


def add_examples(result: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
    """A hook for drf-spectacular. Without examples, the reference shows "string" for each field."""
    for name, schema in result["components"]["schemas"].items():
        if name in REQUESTS:
            schema["example"] = REQUESTS[name]
        if name.endswith("Request"):
            continue
        for field, details in schema.get("properties", {}).items():
            key = f"{name}.{field}" if f"{name}.{field}" in FIELDS else field
            if key in FIELDS and "$ref" not in details:
                details["example"] = FIELDS[key]
    return result
