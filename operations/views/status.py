from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.access import SignedInRequest
from operations.health import Health
from operations.views.access import operations_only


@operations_only
def status(request: SignedInRequest) -> HttpResponse:
    return render(request, "operations/status.html", {"health": Health(timezone.now())})
