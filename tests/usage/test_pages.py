import pytest
from plotly.graph_objects import Figure

from tests.helpers import csv_text, parse_csv, queries_for
from tests.pages import read

PAGE, HISTORY, CSV = "/orgs/acme/usage/", "/orgs/acme/usage/history/", "/orgs/acme/usage.csv"
OLD = {"contract_id": "OLD", "start": "2023-02-01", "end": "2023-12-31"}
LAST = {"contract_id": "LAST", "start": "2024-01-01", "end": "2024-12-31"}
NEXT = {"contract_id": "NEXT", "start": "2026-01-01", "end": "2026-12-31", "limit": 777}
DRAFT = {"contract_id": "DRAFT", "draft": "yes"}


def test_plan_details(as_, operator):
    terms = {"plan": "growth", "start": "2024-11-24", "end": "2025-11-23", "limit": "5M"}
    operator.contracts(terms | {"data_points_per_unit": 200, "support_plan": "professional"})
    page = as_("manager").get(PAGE).text
    for text in (
        *("C-1", "Growth Plan", "Professional", "Monthly", "MAU 5M", "1B / month", "Raw data"),
        *("Nov 24, 2024 – Nov 23, 2025", "55% passed", "meter=data_points"),
    ):
        assert text in page


def test_data_point_has_a_tab_only_if_contracted(as_, operator):
    operator.contracts({"plan": "deeplink"})
    assert "meter=data_points" not in as_("manager").get(PAGE).text


def test_tiles_say_when_the_limit_was_passed(as_, operator):
    operator.contracts({"meter": "data_points", "bucket": "year"})
    operator.load("date,meter,quantity\n2025-02-03,data_points,10\n2025-04-09,data_points,2")
    page = as_("manager").get(PAGE).text
    assert read(page).tile("Used") == ["12", "120%"]
    assert read(page).tile("Overage") == ["+2", "Apr 9"]


def test_a_cut_row_shows_the_whole_month(as_, operator):
    operator.contracts({"start": "2025-04-16"})
    operator.totals({"2025-04": 3000})
    assert read(as_("manager").get(PAGE)).figures(".notes") == [["3,000"]]


def test_a_long_contract_opens_on_its_running_year(as_, operator):
    operator.contracts({"start": "2024-03-10", "end": "2027-03-09", "bucket": "year"})

    def periods(query):
        return [str(row.period) for row in as_("admin").get(PAGE + query).context["panel"].rows]

    assert periods("") == ["Mar 10 – 31, 2025", "Apr 2025", "May 2025", "Jun 2025"]
    assert periods("?year=nonsense&meter=nonsense") == periods("")
    assert len(periods("?year=1")) == 13
    assert read(as_("admin").get(f"{PAGE}?year=3")).figures(".empty") == [["Mar 10, 2026", "10"]]


def test_with_no_current_contract_the_page_points_on(as_, operator, settings):
    settings.SALES_CONTACT = "deals@example.com"
    assert read(as_("manager").get(PAGE)).all("section.empty")
    operator.contracts(LAST, NEXT, DRAFT)
    page = as_("manager").get(PAGE).text
    for text in ("?contract=LAST", "?contract=NEXT", "mailto:deals@example.com"):
        assert text in page
    assert "DRAFT" not in page


@pytest.mark.parametrize(
    ("role", "listed"),
    [("admin", ["NEXT", "C-1", "LAST"]), ("sales", ["NEXT", "DRAFT", "C-1", "LAST", "OLD"])],
)
def test_history_is_newest_first_and_staff_see_all(role, listed, as_, operator):
    operator.contracts({}, OLD, LAST, NEXT, DRAFT)
    rows = as_(role).get(HISTORY).context["listed"]
    assert [summary.contract.reference for summary, _ in rows] == listed


@pytest.mark.parametrize("hidden", ["OLD", "DRAFT"])
def test_what_history_hides_is_hidden_everywhere(hidden, as_, operator):
    operator.contracts({}, OLD, DRAFT)
    assert hidden not in as_("admin").get(CSV).text
    for url in (HISTORY, CSV):
        assert as_("admin").get(f"{url}?contract={hidden}").status_code == 404


def test_an_upcoming_contract_shows_limits_only(as_, operator):
    operator.contracts(NEXT)
    page = as_("admin").get(f"{HISTORY}?contract=NEXT").text
    assert "777" in page
    assert "<table" not in page


@pytest.mark.parametrize(("query", "flags"), [("", ""), ("?by=app", "--by app")])
def test_the_download_is_the_report(query, flags, as_, operator):
    operator.contracts({}, LAST)
    operator.totals({"2025-01": 12}, app="=상점")
    assert parse_csv(as_("manager").get(CSV + query).text) == operator.report(flags)


@pytest.mark.parametrize(
    "url", [PAGE, f"{PAGE}?by=app&period=2025-06-01", f"{HISTORY}?contract=C-1", f"{CSV}?by=app"]
)
def test_queries_do_not_grow_with_apps_or_months(url, as_, operator):
    operator.contracts({"start": "2025-06-01"})
    operator.totals({"2025-05": 1, "2025-06": 1})
    few = queries_for(as_("manager"), url)
    operator.contracts({"start": "2024-07-01"}, OLD, NEXT)
    for quantity in (5, 6):
        rows = [
            {"month": f"2025-0{month}", "app": f"app{app}", "meter": "mau", "quantity": quantity}
            for month in range(1, 7)
            for app in range(4)
        ]
        operator.load(csv_text(rows).encode(), "")
        operator.run("run_daily")
    assert queries_for(as_("manager"), url) == few


def test_the_vendors_name_and_logo_show(client, db, settings):
    settings.VENDOR_NAME, settings.VENDOR_LOGO = "A<b>", settings.BASE_DIR / "static/icon.svg"
    assert '<img src="/logo" alt="A&lt;b&gt;">' in client.get("/accounts/login/").text
    assert client.get("/logo").getvalue().startswith(b"<svg")


@pytest.mark.parametrize("bucket", ["month", "year"])
def test_plotly_accepts_every_kind_of_chart(bucket, as_, operator):
    terms = {"bucket": bucket, "limit": 100}
    operator.contracts(LAST | terms | {"end": "2025-03-10"}, terms | {"start": "2025-03-11"})
    operator.totals({f"2025-0{month}": 30 * month for month in range(1, 7)})
    pages = [
        as_("manager").get(f"{PAGE}?{query}").context["panel"].chart for query in ("", "by=app")
    ]
    explained = as_("manager").get(f"{PAGE}explain/?contract=C-1&meter=mau&period=2025-04-01")
    names = {
        trace.name for chart in (*pages, explained.context["chart"]) for trace in Figure(chart).data
    }
    assert {"shop", "Over the limit", "Forecast"} <= names
