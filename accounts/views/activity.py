"""The activity log: all of it for the Owner, and one organization's part for its Admins."""

from django.core.paginator import Paginator
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import OrganizationRequest, SignedInRequest, admin_required, owner_required
from accounts.models import Activity
from common.downloads.csv_export import csv_response, wants_csv

ENTRIES_PER_PAGE = 50


@owner_required
def whole_log(request: SignedInRequest) -> HttpResponse:
    return _log_page(request, Activity.objects.select_related("organization"))


@admin_required
def organization_log(request: OrganizationRequest) -> HttpResponse:
    return _log_page(request, request.access.organization.activity.all())


def _log_page(request: SignedInRequest, entries: QuerySet[Activity]) -> HttpResponse:
    if wants_csv(request):
        rows = entries.values_list("at", "by", "organization__slug", "text")
        return csv_response([("at", "by", "organization", "change"), *rows], "activity.csv")
    page = Paginator(entries, ENTRIES_PER_PAGE).get_page(request.GET.get("page"))
    return render(request, "accounts/activity.html", {"page": page})
