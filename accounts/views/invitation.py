"""The page behind an invitation's link."""

from allauth.account.forms import SetPasswordForm
from allauth.account.utils import perform_login
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from accounts.invitations import accept_invitation, accept_with_new_account
from accounts.models import Invitation, User
from common.forms import posted_data, refusal_as_flash_message, refusal_as_form_error
from common.tokens import hashed


@login_not_required
@never_cache
def answer(request: HttpRequest, token: str) -> HttpResponse:
    invitation = Invitation.objects.filter(token_hash=hashed(token)).first()
    invitee = User.objects.filter(email=invitation.email).first() if invitation else None
    if invitation and invitation.accepted_at and request.user == invitee:
        return redirect(invitation.organization)
    if not invitation or not Invitation.objects.usable().filter(pk=invitation.pk).exists():
        return render(request, "accounts/invitation_gone.html", status=410)
    if invitation.invited_by in (request.user, invitee):
        return render(
            request, "accounts/own_invitation.html", {"invitation": invitation}, status=403
        )
    if invitee is None:
        return _sign_up(request, invitation)

    if request.user == invitee and request.method == "POST":
        with refusal_as_flash_message(request):
            accept_invitation(invitation, invitee)
            return redirect(invitation.organization)
    context = {"invitation": invitation, "invitee": invitee}
    return render(request, "accounts/invitation.html", context)


def _sign_up(request: HttpRequest, invitation: Invitation) -> HttpResponse:
    form = SetPasswordForm(data=posted_data(request), user=User(email=invitation.email))
    if form.is_valid():
        with refusal_as_form_error(form):
            user = accept_with_new_account(invitation, form.cleaned_data["password1"])
            home = invitation.organization.get_absolute_url()
            response: HttpResponse = perform_login(request, user, redirect_url=home)
            return response
    return render(request, "accounts/invitation.html", {"invitation": invitation, "form": form})
