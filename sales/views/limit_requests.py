"""Sales' button that closes a customer's request for a higher limit."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from accounts.access import OrganizationRequest
from sales.limit_requests import close_request
from sales.models import LimitRequest
from sales.views.shortcuts import sales_may_change


@sales_may_change
@require_POST
def close(request: OrganizationRequest, pk: int) -> HttpResponse:
    organization = request.access.organization
    own = LimitRequest.objects.filter(contract__organization=organization)
    close_request(get_object_or_404(own, pk=pk), request.user)
    messages.success(request, "The request is closed.")
    return redirect("sales:organization", organization.slug)
