"""The examples in the API reference."""

from api.examples import REQUESTS


def test_every_text_field_has_an_example_and_customers_routes_come_first(client, db):
    schema = client.get("/api/v1/schema", headers={"Accept": "application/json"}).json()
    assert schema["tags"][0]["name"] == "usage out"
    parts_of_requests = {"LimitRequest", "AmendmentRequest", "AllowanceChangeRequest"}
    without = [
        f"{name}.{field}"
        for name, component in schema["components"]["schemas"].items()
        if "example" not in component and name not in parts_of_requests
        for field, details in component.get("properties", {}).items()
        if details.get("type") == "string" and "example" not in details
    ]
    assert without == []


def test_every_example_of_a_request_can_be_sent(app_key, with_key, as_):
    requests = dict(REQUESTS)
    app, sales = with_key(app_key), as_("sales")

    def post(client, path, body, content_type="application/json"):
        response = client.post(path, body, content_type)
        assert response.status_code in (200, 201, 204), response.text
        return response

    post(app, "/api/v1/events", requests.pop("CloudEventRequest"), "application/cloudevents+json")
    post(app, "/api/v1/totals", [requests.pop("TotalRequest")])
    assert post(app, "/v1/track", requests.pop("SegmentEventRequest")).json()["accepted"] == 1
    assert post(app, "/v1/batch", requests.pop("SegmentBatchRequest")).json()["accepted"] == 1
    post(
        sales, "/api/v1/organizations", {"name": requests.pop("OrganizationRequest")["name"] + "2"}
    )
    contracts = "/api/v1/organizations/acme2/contracts"
    post(sales, contracts, requests.pop("ContractRequest"))
    assert (
        sales.patch(
            f"{contracts}/ABR-000455", requests.pop("PatchedContractRequest"), "application/json"
        ).status_code
        == 200
    )
    assert requests == {}
