"""The page behind an invitation's link."""

from allauth.account.forms import SetPasswordForm
from allauth.account.utils import perform_login
from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from accounts.invitations import accept
from accounts.members import find_or_create_user
from accounts.models import Invitation, Organization, User
from common.errors import Refusal
from common.forms import refusal_as_error, refusal_as_message, submitted
from common.tokens import hashed


@login_not_required
@never_cache
def answer(request: HttpRequest, token: str) -> HttpResponse:
    invitation = Invitation.objects.filter(token_hash=hashed(token)).first()
    account = User.objects.filter(email=invitation.email).first() if invitation else None
    if invitation and invitation.accepted_at and request.user == account:
        return redirect(invitation.organization)
    if not invitation or invitation.accepted_at or invitation.has_expired:
        return render(request, "accounts/invitation_gone.html", status=410)

    context = {"invitation": invitation, "account": account}
    if account and request.user == account and request.method == "POST":
        with refusal_as_message(request):
            accept(invitation, account)
            return redirect(invitation.organization)
    elif not account:
        context["form"] = form = SetPasswordForm(
            data=submitted(request), user=User(email=invitation.email)
        )
        if form.is_valid():
            with refusal_as_error(form):
                user = _join(invitation, form.cleaned_data["password1"])
                home = invitation.organization.get_absolute_url()
                response: HttpResponse = perform_login(request, user, redirect_url=home)
                return response
    return render(request, "accounts/invitation.html", context)


@transaction.atomic
def _join(invitation: Invitation, password: str) -> User:
    Organization.lock([invitation.organization_id])
    if User.objects.filter(email=invitation.email).exists():
        raise Refusal("This address has an account by now. Open the link again, and sign in.")
    user = find_or_create_user(invitation.email, proven=invitation.proves_address)
    user.set_password(password)
    user.save()
    accept(invitation, user)
    return user
