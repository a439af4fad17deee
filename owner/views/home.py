from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import SignedInRequest, owner_required
from common.sending import mail
from owner import checklist


@owner_required
def landing(request: SignedInRequest) -> HttpResponse:
    """An Owner starts at the checklist until it is done, and from then on at the portfolio."""
    return redirect("owner:home" if checklist.next_step(checklist.steps()) else "sales:portfolio")


@owner_required
def home(request: SignedInRequest) -> HttpResponse:
    steps = checklist.steps()
    context = {
        "steps": steps,
        "done_count": sum(step.is_done for step in steps),
        "next_step": checklist.next_step(steps),
        "customer": checklist.first_customer(),
        "mail_is_delivered": mail.is_delivered(),
    }
    return render(request, "owner/home.html", context)
