import pytest
from django.urls import reverse

from sales.tasks import update_portfolio
from tests.helpers import parse_csv, queries_for


@pytest.fixture(autouse=True)
def _portfolio(people, operator):
    def of(name, **terms):
        return {"contract_id": name.upper(), "organization": name, "limit": 100} | terms

    operator.contracts(
        of("acme", end="2025-09-12"),
        of("near", end="2025-06-30"),
        of("near", contract_id="RENEWAL", start="2025-07-01"),
        of("yearly", bucket="year", end="2025-09-13"),
    )
    for org, usage in (("acme", 101), ("near", 80), ("yearly", 30)):
        operator.totals({"2025-05": 30, "2025-06": usage}, org=org)


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("", ["Acme", "Globex", "near", "yearly"]),
        ("show=over", ["Acme"]),
        ("show=near", ["near"]),
        ("show=ending", ["Acme"]),
        ("show=none", ["Globex"]),
        ("q=EAR", ["near", "yearly"]),
        ("sort=used", ["yearly", "near", "Acme", "Globex"]),
        ("sort=-renewal", ["yearly", "Acme", "near", "Globex"]),
        ("sort=?&show=?&page=?", ["Acme", "Globex", "near", "yearly"]),
    ],
)
def test_filters_search_and_sorting(query, names, as_):
    page = as_("sales").get(f"/sales/?{query}").context["portfolio_rows"]
    assert [position.organization.name for position in page] == names
    rows = parse_csv(as_("sales").get(f"/sales/portfolio.csv?{query}").text)
    assert [row["organization"] for row in rows] == names


def test_the_figures(as_):
    acme, *_, yearly = parse_csv(as_("sales").get("/sales/portfolio.csv").text)
    columns = ("percent_used", "percent_of_bucket_passed", "overage", "days_to_renewal")
    assert [acme[column] for column in columns] == ["101", "46", "1", "90"]
    assert [yearly[column] for column in columns] == ["60", "64", "0", "91"]


def test_queries_do_not_grow_with_organizations(as_, operator):
    update_portfolio()
    few = queries_for(as_("sales"), "/sales/")
    operator.contracts(*({"contract_id": f"M{n}", "organization": f"more {n}"} for n in range(60)))
    update_portfolio()
    assert queries_for(as_("sales"), "/sales/") == few
    assert len(as_("sales").get("/sales/?page=2").context["page"]) == 14


def test_the_list_follows_every_change_before_any_worker_does(as_, operator, clock):
    def listed(query):
        shown = as_("sales").get(f"/sales/?{query}").context["portfolio_rows"]
        return [position.organization.name for position in shown]

    assert listed("show=over") == ["Acme"]
    operator.totals({"2025-06": 200}, org="near")
    assert listed("show=over") == ["Acme", "near"]
    operator.contracts({"contract_id": "ACME", "limit": 500})
    assert listed("show=over") == ["near"]
    as_("sales").post(reverse("sales:rename_organization", args=["near"]), {"name": "Éclair"})
    assert listed("q=éCL") == ["Éclair"]
    clock("2025-07-01 00:00")
    assert listed("show=over") == []
