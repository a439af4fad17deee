from allauth.account.utils import perform_login
from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from common.forms import posted_data, refusal_as_form_error
from common.models import VendorSettings
from owner.forms import SetUpForm
from owner.set_up import is_set_up_secret, make_first_owner


@login_not_required
@never_cache
def set_up(request: HttpRequest, secret: str) -> HttpResponse:
    if not is_set_up_secret(secret):
        return render(request, "owner/set_up_gone.html", status=410)
    form = SetUpForm(posted_data(request), instance=VendorSettings.load())
    if form.is_valid():
        with refusal_as_form_error(form):
            email, password = form.cleaned_data["email"], form.cleaned_data["password"]
            with transaction.atomic():
                user = make_first_owner(secret, email, password)
                form.save()
            response: HttpResponse = perform_login(
                request, user, redirect_url=reverse("owner:home")
            )
            return response
    return render(request, "owner/set_up.html", {"form": form})
