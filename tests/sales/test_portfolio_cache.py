"""The portfolio's entries are outdated by the organization's lock, whatever it is taken for."""

from django.utils import timezone

from billing.issuing import waive_overage
from billing.models import Invoice, Waiver
from billing.waivers import bills_without, describe_bills, take_back_waiver
from common.dates import utc_today
from contracts.models import Contract
from sales import changes
from sales.limit_requests import ask_for_limit, close_request
from sales.models import LimitRequest, PortfolioEntry
from sales.portfolio_entries import update_entries


def remade_after(change):
    """The slugs of the organizations whose entries are made again after this change."""
    update_entries(utc_today())
    PortfolioEntry.objects.update(search_text="kept")
    change()
    update_entries(utc_today())
    return [entry.organization.slug for entry in PortfolioEntry.objects.exclude(search_text="kept")]


def test_each_change_outdates_its_own_organizations_entry(acme, people, operator):
    operator.contracts({"overage_price": "1", "invoice_from": "2025-01-01"})
    operator.totals({"2025-01": 14})
    contract, app, now, by = Contract.objects.get(), acme.apps.get(), timezone.now(), people.sales
    request = LimitRequest(contract=contract, meter=contract.terms.meters[0], limit=20)
    draft = {"contract_id": "D", "start": "2027-01-01", "end": "2027-12-31", "draft": "yes"}

    def waive():
        waive_overage(contract, Invoice.objects.not_zero().get().charge, "Ours", by, now)

    def take_back():
        waiver = Waiver.objects.get()
        take_back_waiver(waiver, describe_bills(bills_without(waiver, now)), by, now)

    steps = {
        "count": lambda: operator.totals({"2025-06": 3}),
        "invoice": lambda: operator.run("run_daily"),
        "waive": waive,
        "take back": take_back,
        "ask": lambda: ask_for_limit(request, by),
        "close": lambda: close_request(request, by),
        "contract": lambda: operator.contracts(draft),
        "delete": lambda: changes.delete_draft(Contract.objects.get(draft=True), version=1),
        "app": lambda: changes.save_app(app, utc_today(), name="store"),
        "silence": lambda: changes.set_silence_expected(app, True),
        "rename": lambda: changes.rename_organization(acme, "Apex"),
    }
    for name, change in steps.items():
        assert "acme" in remade_after(change), name


def test_other_organizations_keep_their_entries(acme, people):
    assert remade_after(lambda: changes.rename_organization(acme, "Apex")) == ["acme"]


def test_a_daily_run_with_nothing_due_outdates_nothing(people, operator):
    operator.contracts()
    operator.totals({"2025-06": 3})
    operator.run("run_daily")
    assert "acme" not in remade_after(lambda: operator.run("run_daily"))
