"""A contract with 1,000 amendments, against one with 100. Each is amended every third day."""

from collections.abc import Callable
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path

from django.utils import timezone

from accounts.models import Organization, StaffRole, User
from benchmarks.measuring import medians, report, require_equal, timed
from benchmarks.rendering import command, page
from billing.issuing import issue_invoices
from billing.models import Invoice
from common.dates import DAY, utc_today
from contracts.models import Amendment, Contract
from tests.helpers import CONTRACT, csv_text

SIZES = (1000, 100)
PAGES = {
    "the Amend page": "/sales/orgs/{name}/contracts/{pk}/amend/",
    "correcting an amendment": "/sales/orgs/{name}/contracts/{pk}/amendments/{day}/",
    "the contract's page": "/sales/orgs/{name}/contracts/{pk}/",
    "the editor": "/sales/orgs/{name}/contracts/{pk}/edit/",
    "the organization's page": "/sales/orgs/{name}/",
    "Current Plan": "/orgs/{name}/usage/",
    "the API's contract": "/api/v1/organizations/{name}/contracts/{name}",
    "Usage History": "/orgs/{name}/usage/history/?contract={name}",
}


def run(folder: Path) -> None:
    numbers, newest = count(), {}

    def import_new(size: int) -> float:
        name = newest[size] = f"customer-{next(numbers)}"
        (folder / f"{size}.csv").write_text(csv_text(_rows(name, size)))
        seconds = import_again(size)
        require_equal(Amendment.objects.filter(contract__reference=name).count(), size)
        return seconds

    def import_again(size: int) -> float:
        return timed(lambda: command("import_contracts", folder / f"{size}.csv"))

    def invoice(size: int) -> float:
        import_new(size)
        organization = Organization.objects.get(name=newest[size])
        seconds = timed(lambda: issue_invoices(organization, timezone.now()))
        require_equal(Invoice.objects.filter(contract__reference=newest[size]).exists(), True)
        return seconds

    _compare("importing them", import_new)
    _compare("issuing all their invoices, as a daily run does", invoice)
    _compare("importing them again", import_again)

    command("collectstatic", "--no-input", "-v0")
    owner = User.objects.create(email="owner@example.com", staff_role=StaffRole.OWNER)
    for title, address in PAGES.items():
        sides = []
        for size in SIZES:
            contract = Contract.objects.get(reference=newest[size])
            day = contract.terms.amendments[size // 2].effective
            own = address.format(name=contract, pk=contract.pk, day=day)
            sides.append(page(owner, own, contract.reference))
        report(title, *medians(5, *sides), most=12)


def _compare(what: str, work: Callable[[int], float]) -> None:
    report(what, *medians(3, *(partial(work, size) for size in SIZES)), most=12)


def _rows(name: str, size: int) -> list[dict[str, object]]:
    """Half of the amendments are past. Each raises the fee and the limit."""
    start: date = utc_today() - DAY * (3 * size // 2)
    first = CONTRACT | {"contract_id": name, "organization": name, "fee": 100}
    first |= {"start": start, "end": start + DAY * (3 * size + 30), "invoice_from": start}
    amendments = [
        {"contract_id": name, "effective": start + DAY * 3 * n, "fee": 100 + n, "limit": 10 + n}
        for n in range(1, size + 1)
    ]
    return [first | {"overage_price": "0.01"}, *amendments]
