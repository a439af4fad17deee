from django.core.paginator import Paginator
from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import SignedInRequest
from accounts.models import Organization
from common.csv_export import download
from common.dates import utc_today
from sales import portfolio_entries as ranking
from sales.portfolio import portfolio_table, positions
from sales.portfolio_entries import FILTERS, SORTS
from sales.views.access import sales_only

PER_PAGE = 50
# A heading, its class, and the order that a first click gives.
COLUMNS = (
    ("Organization", "", "name"),
    ("Plan", "wide-only", "plan"),
    ("Limit used", "", "-used"),
    ("Time elapsed", "wide-only", "-passed"),
    ("Expected", "number wide-only", "-expected"),
    ("Overage", "number", "-overage"),
    ("Ends in", "number wide-only", "renewal"),
)


@sales_only
def portfolio(request: SignedInRequest, *, as_csv: bool = False) -> HttpResponse:
    search, sort, show = (request.GET.get(name, "") for name in ("q", "sort", "show"))
    sort = sort if sort.removeprefix("-") in SORTS else "name"
    show = show if show in FILTERS else ""
    today = utc_today()
    ranking.bring_up_to_date(today)
    found = ranking.found(search)
    shown = ranking.ordered(found.filter(FILTERS[show][1]), sort).values_list("pk", flat=True)
    if as_csv:
        return download(portfolio_table(positions(list(shown), today)), "portfolio.csv")
    page = Paginator(shown, PER_PAGE).get_page(request.GET.get("page"))
    counts = zip(FILTERS.items(), ranking.counts(found), strict=True)
    context = {
        "is_empty": not Organization.objects.exists(),
        "page": page,
        "positions": positions(list(page), today),
        "show": show,
        "filters": [(key or None, label, count) for (key, (label, _)), count in counts],
        "columns": [(label, css, *_sorting(first, sort)) for label, css, first in COLUMNS],
    }
    return render(request, "sales/portfolio.html", context)


def _sorting(first: str, sort: str) -> tuple[str, str]:
    """What a click on a heading sorts by, and how the table is sorted by it now."""
    key = first.removeprefix("-")
    if sort == key:
        return f"-{key}", "ascending"
    return (key, "descending") if sort == f"-{key}" else (first, "")
