from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.access import SignedInRequest, operations_required
from operations.health import Health


@operations_required
def status(request: SignedInRequest) -> HttpResponse:
    return render(request, "operations/status.html", {"health": Health(timezone.now())})
