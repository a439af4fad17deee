"""The activity log names only the fields whose values were changed."""

from django.urls import reverse

from accounts.models import Activity
from common.models import VendorSettings
from plans.models import Family, Meter, Plan
from tests.plans.helpers import save_meter, save_plan


def changes():
    entries = Activity.objects.filter(text__startswith="Changed").order_by("pk")
    return [entry.text.rpartition(": ")[2] for entry in entries]


def test_a_plans_features(as_):
    client, features = as_("operations"), "Audit log\r\nSSO: no"
    save_plan(client, features=features)
    plan = Plan.objects.get(code="team")
    save_plan(client, plan, features=features)
    save_plan(client, plan, features=features, fee="5")
    save_plan(client, plan, features="Audit log", fee="5.00")
    assert changes() == ["Default fee.", "Features."]


def test_a_meters_filters_and_sample(as_, acme, operator):
    operator.load("time,event,device\n2025-01-05,call,a")
    client, conditions = as_("operations"), "region = eu\r\ntier != free"
    save_meter(client, conditions=conditions)
    meter = Meter.objects.get(code="calls")
    save_meter(client, meter, conditions=conditions, code="CALLS", sample_of=acme.pk)
    save_meter(client, meter, conditions=conditions, unit="GB")
    assert changes() == ["Unit."]


def test_addresses_that_a_browser_sends_back(as_, acme):
    vendor = VendorSettings.load()
    vendor.name = "Nimbus"
    vendor.address = acme.billing_address = "1 High Street\nLeeds"
    vendor.save()
    acme.save()
    sent = "1 High Street\r\nLeeds"
    settings = {"name": "Nimbus", "address": sent, "families": Family.values, "payment_days": ""}
    settings["contract_id_prefix"] = vendor.contract_id_prefix
    assert as_("owner").post(reverse("owner:settings"), settings).status_code == 302
    details = reverse("sales:billing_details", args=["acme"])
    as_("sales").post(details, {"billing_address": sent})
    as_("sales").post(details, {"billing_address": sent, "tax_number": "7"})
    assert changes() == ["Tax number."]
