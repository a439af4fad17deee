"""The page on which the Owner invites the vendor's staff, and changes their roles."""

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, OuterRef, Subquery
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from accounts.access import SignedInRequest, owner_required
from accounts.activity import record_activity
from accounts.invitations import record_shown_link
from accounts.members import find_or_create_user, password_link, reset_sign_in
from accounts.models import ApiKey, Organization, ShownLink, StaffRole, User
from accounts.staff import set_staff_role
from accounts.views.organization import report_change
from common.downloads.csv_export import csv_response, wants_csv
from common.errors import Refusal
from common.forms import (
    is_posted_again,
    posted_data,
    posted_number,
    refusal_as_flash_message,
    refusal_as_form_error,
)
from common.messages import Message
from common.sending import mail
from common.vendor import absolute_url
from owner.forms import StaffInviteForm, StaffRoleForm


@owner_required
def staff_list(request: SignedInRequest) -> HttpResponse:
    if wants_csv(request):
        rows = (
            User.objects.staff().order_by("email").values_list("email", "staff_role", "last_login")
        )
        return csv_response([("email", "role", "last_signed_in"), *rows], "staff.csv")
    if "keep" in request.POST:
        return _keep_account(request)
    form = StaffInviteForm(posted_data(request))
    if form.is_valid():
        with refusal_as_form_error(form, "email"):
            with transaction.atomic():
                user = find_or_create_user(form.cleaned_data["email"])
                if user.is_staff:
                    raise Refusal("already_staff", user=user)
                set_staff_role(user, form.cleaned_data["role"], request.user)
            if organizations := list(Organization.objects.with_member(user)):
                warning = Message("new_staff_is_a_customer", user=user, organizations=organizations)
                messages.warning(request, warning.for_page())
            return _send_link(request, user, "owner/mail/invitation")
    return _staff_page(request, form)


@owner_required
@require_POST
def change_staff(request: SignedInRequest, pk: int) -> HttpResponse:
    """Changes a role, removes someone or resets their sign-in, by the button that was pressed."""
    user = User.objects.staff().filter(pk=pk).first()
    if user is None:
        messages.info(request, "That person has been removed already.")
        return redirect("owner:staff")
    action = request.POST.get("action")
    form = StaffRoleForm(request.POST)
    if action == "reset" and user != request.user and not is_posted_again(request):
        with transaction.atomic():
            reset_sign_in(user)
            record_activity(request.user, f"Reset the sign-in of {user}.")
        return _send_link(request, user, "owner/mail/reset")
    if action == "remove":
        _change_role(request, user, "", f"{user} is no longer staff.")
    elif action == "role" and form.is_valid():
        role = StaffRole(form.cleaned_data["role"])
        _change_role(request, user, role, f"The role of {user} is now {role.label}.")
    has_stepped_down = user == request.user and not user.is_owner
    return redirect("accounts:home" if has_stepped_down else "owner:staff")


def _change_role(request: SignedInRequest, user: User, role: str, success: str) -> None:
    with refusal_as_flash_message(request):
        report_change(request, success, set_staff_role(user, role, request.user))


def _keep_account(request: SignedInRequest) -> HttpResponse:
    """Takes an account off the list of those to check."""
    if link := ShownLink.objects.to_check().filter(pk=posted_number(request, "keep")).first():
        with transaction.atomic():
            record_activity(request.user, f"Checked and kept the account {link}.")
            link.delete()
        messages.success(request, f"{link.account} keeps their access.")
    return redirect("owner:staff")


def _send_link(request: SignedInRequest, user: User, template: str) -> HttpResponse:
    """Mails the way in. Failing that, the page shows the link for the Owner to pass on."""
    if user.has_usable_password():
        link = absolute_url(reverse("account_login"))
    else:
        link = password_link(user)
    if mail.try_to_send(template, [user.email], {"user": user, "by": request.user, "link": link}):
        messages.success(request, f"A link to sign in is on its way to {user}.")
    elif user.has_usable_password():
        messages.success(request, f"{user} is staff now, and signs in as before.")
    else:
        record_shown_link(user, request.user)
        return _staff_page(request, StaffInviteForm(), link=link, link_for=user)
    return redirect("owner:staff")


def _staff_page(request: SignedInRequest, form: StaffInviteForm, **context: object) -> HttpResponse:
    keys = ApiKey.objects.made_by(OuterRef("pk"), ApiKey.Kind.CRM).order_by().values("made_by")
    key_counts = Subquery(keys.annotate(count=Count("pk")).values("count"))
    staff = User.objects.staff().annotate(crm_key_count=key_counts).order_by("email")
    links_to_check = (
        ShownLink.objects.to_check()
        .select_related("account", "shown_to")
        .prefetch_related("account__memberships__organization")
    )
    context |= {"staff": staff, "roles": StaffRole, "form": form, "links_to_check": links_to_check}
    return render(request, "owner/staff.html", context)
