from typing import NamedTuple

from django import forms
from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import SignedInRequest, sales_required
from accounts.models import Organization
from common.dates import utc_today
from common.downloads.csv_export import csv_response
from common.forms import SearchField, errors_as_bad_request
from sales.models import LimitRequest, PortfolioEntry
from sales.money import add_up
from sales.portfolio import portfolio_rows
from sales.portfolio_csv import portfolio_table
from sales.portfolio_entries import (
    FILTERS,
    SORT_FIELDS,
    count_by_filter,
    sort_entries,
    update_entries,
)


class Column(NamedTuple):
    label: str
    css_class: str
    first_sort: str  # What the first click on the heading sorts by, if anything.


PER_PAGE = 50
REQUESTS_SHOWN = 3  # The oldest, above the list. A filter finds the rest.
COLUMNS = (
    Column("Organization", "", "name"),
    Column("Limit used", "", "-used"),
    Column("Expected", "number wide-only", "-expected"),
    Column("12 months", "wide-only unbroken", ""),
    Column("Yearly fees", "number wide-only", "-fees"),
    Column("Overage to invoice", "number", "-cost"),
    Column("Ends in", "number wide-only", "renewal"),
)


class PortfolioSearchForm(forms.Form):
    q = SearchField("Search")


class PortfolioQuery:
    """What the page's `q`, `show` and `sort` ask for. An unknown value takes the default."""

    def __init__(self, request: SignedInRequest) -> None:
        show, sort = request.GET.get("show", ""), request.GET.get("sort", "")
        self.show = show if show in FILTERS else ""
        self.sort = sort if sort.removeprefix("-") in SORT_FIELDS else "name"
        self.form = PortfolioSearchForm(request.GET)
        self.matches = PortfolioEntry.objects.none()
        if self.form.is_valid():
            self.matches = PortfolioEntry.objects.search(self.form.cleaned_data["q"])
        self.shown = self.matches.filter(FILTERS[self.show].condition)

    def organization_ids(self) -> QuerySet[PortfolioEntry, int]:
        return sort_entries(self.shown, self.sort).values_list("pk", flat=True)


@sales_required
def portfolio(request: SignedInRequest) -> HttpResponse:
    today = utc_today()
    update_entries(today)
    query = PortfolioQuery(request)
    page = Paginator(query.organization_ids(), PER_PAGE).get_page(request.GET.get("page"))
    counts = count_by_filter(query.matches)
    requests = LimitRequest.objects.open(today).select_related("contract__organization", "meter")
    context = {
        "limit_requests": requests[:REQUESTS_SHOWN],
        "is_empty": not Organization.objects.exists(),
        "page": page,
        "portfolio_rows": portfolio_rows(list(page), today),
        "totals": add_up(query.shown.exclude(currency="").values_list("money", flat=True)),
        "form": query.form,
        "show": query.show,
        "filters": [(key or None, each.label, counts[key]) for key, each in FILTERS.items()],
        "headings": [_heading(column, query.sort) for column in COLUMNS],
    }
    return render(request, "sales/portfolio.html", context)


@sales_required
def portfolio_csv(request: SignedInRequest) -> HttpResponse:
    today = utc_today()
    update_entries(today)
    query = PortfolioQuery(request)
    if query.form.errors:
        return errors_as_bad_request(query.form)
    rows = portfolio_rows(list(query.organization_ids()), today)
    return csv_response(portfolio_table(rows), "portfolio.csv")


def _heading(column: Column, sort: str) -> dict[str, str]:
    """A column's heading, with how the table is sorted by it now, and what a click sorts by."""
    field = column.first_sort.removeprefix("-")
    heading = {"label": column.label, "css_class": column.css_class, "next_sort": column.first_sort}
    if sort == field:
        heading |= {"direction": "ascending", "next_sort": f"-{field}"}
    elif sort == f"-{field}":
        heading |= {"direction": "descending", "next_sort": field}
    return heading
