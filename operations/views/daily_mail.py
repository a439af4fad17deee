from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts.access import SignedInRequest, staff_required


@staff_required
def daily_mail(request: SignedInRequest) -> HttpResponse:
    """Turns the staff member's own daily mail on or off."""
    if request.POST.get("action") in ("on", "off"):
        request.user.wants_daily_mail = request.POST["action"] == "on"
        request.user.save(update_fields=["wants_daily_mail"])
        messages.success(request, f"Your daily mail is {request.POST['action']}.")
        return redirect(request.path)
    return render(request, "operations/daily_mail.html")
