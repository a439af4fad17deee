"""An organization's Apps and Members pages."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from accounts.access import (
    OrganizationRequest,
    admin_required,
    apps_access_required,
    invite_access_required,
)
from accounts.activity import record_activity
from accounts.forms import InviteForm, RoleForm
from accounts.invitations import invite
from accounts.members import remove_member, set_role
from accounts.models import Organization, Role, User
from common.downloads.csv_export import CsvRows, csv_response, wants_csv
from common.forms import (
    is_posted_again,
    posted_data,
    refusal_as_flash_message,
    refusal_as_form_error,
)
from common.messages import Message


def members_context(
    organization: Organization, form: InviteForm | None = None
) -> dict[str, object]:
    """The context of `accounts/parts/members.html`, which Sales' pages include too."""
    memberships = list(organization.memberships.select_related("user"))
    has_admin = any(membership.role == Role.ADMIN for membership in memberships)
    form = form or InviteForm()
    form.initial["role"] = Role.MANAGER if has_admin else Role.ADMIN
    return {
        "memberships": memberships,
        "invitations": organization.invitations.unanswered(),
        "roles": Role,
        "invite_form": form,
    }


def report_change(request: HttpRequest, success: str, warnings: list[Message]) -> None:
    """Tells of a change of role at the top of the next page."""
    messages.success(request, success)
    for warning in warnings:
        messages.warning(request, warning.for_page())


@apps_access_required
def apps(request: OrganizationRequest) -> HttpResponse:
    if wants_csv(request):
        organization = request.access.organization
        columns = ("name", "archived_on", "not_billable_from", "skan_overlap_since")
        rows = organization.apps.values_list(*columns)
        return csv_response([columns, *rows], f"{organization.slug}-apps.csv")
    return render(request, "accounts/apps.html")


@invite_access_required
def members(request: OrganizationRequest) -> HttpResponse:
    organization = request.access.organization
    if wants_csv(request):
        return csv_response(_members_table(organization), f"{organization.slug}-members.csv")
    form = InviteForm(posted_data(request))
    if form.is_valid():
        # A second invitation would end the link that the page has just shown.
        shown = organization.invitations.usable().filter(proves_address=False)
        is_invited = shown.filter(email=form.cleaned_data["email"].lower())
        if is_posted_again(request) and is_invited.exists():
            messages.info(request, "That invitation was made already. Invite again for a new link.")
            return redirect(request.path)
        with refusal_as_form_error(form, "email"):
            email = form.cleaned_data["email"]
            unsent_link = invite(organization, email, form.cleaned_data["role"], request.user)
            if unsent_link:
                # A redirect would have to keep the secret link in a session or a cookie.
                context = members_context(organization) | {"link": unsent_link, "invited": email}
                return render(request, "accounts/members.html", context)
            messages.success(request, f"The invitation is on its way to {email}.")
            return redirect(request.path)
    return render(request, "accounts/members.html", members_context(organization, form))


@admin_required
@require_POST
def change_role(request: OrganizationRequest, pk: int) -> HttpResponse:
    organization = request.access.organization
    form = RoleForm(request.POST)
    if form.is_valid() and (user := _posted_member(request, pk)):
        with refusal_as_flash_message(request):
            role = Role(form.cleaned_data["role"])
            warnings = set_role(organization, user, role, request.user)
            report_change(request, f"The role of {user} is now {role.label}.", warnings)
            if user == request.user and role != Role.ADMIN:
                return redirect(organization)
    return redirect("accounts:members", organization.slug)


@invite_access_required
@require_POST
def remove(request: OrganizationRequest, pk: int) -> HttpResponse:
    organization = request.access.organization
    if user := _posted_member(request, pk):
        with refusal_as_flash_message(request):
            warnings = remove_member(organization, user, request.user)
            report_change(request, f"{user} is no longer in {organization}.", warnings)
            if user == request.user:
                return redirect("accounts:home")
    return redirect("accounts:members", organization.slug)


@invite_access_required
@require_POST
def withdraw(request: OrganizationRequest, pk: int) -> HttpResponse:
    organization = request.access.organization
    if invitation := organization.invitations.unanswered().filter(pk=pk).first():
        invitation.delete()
        record_activity(request.user, f"Withdrew the invitation to {invitation}.", organization)
        messages.success(request, f"The invitation to {invitation} no longer works.")
    else:
        messages.info(request, "That invitation was withdrawn, replaced or accepted already.")
    return redirect("accounts:members", organization.slug)


def _posted_member(request: OrganizationRequest, pk: int) -> User | None:
    """The member whose row was used. A page that was left open may list one who has gone."""
    if membership := request.access.organization.memberships.filter(pk=pk).first():
        return membership.user
    messages.info(request, "That person has been removed already.")
    return None


def _members_table(organization: Organization) -> CsvRows:
    yield "email", "role", "status", "invited_until"
    for membership in organization.memberships.select_related("user"):
        yield membership.user.email, membership.role, "member", None
    for invitation in organization.invitations.unanswered():
        status = "expired" if invitation.has_expired else "invited"
        yield invitation.email, invitation.role, status, invitation.expires_at.date()
