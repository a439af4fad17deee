"""Saving terms from a page. If invoices would follow, Sales are shown them first, and confirm.

The confirmation page posts the same data again, with `confirmed` added. That value is a hash of
what was shown, so anything that has changed meanwhile is shown again instead of being saved.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone

from accounts.access import OrganizationRequest
from common import formats
from common.dates import utc_today
from common.tokens import hashed
from contracts.models import Contract
from contracts.storing import Author, ContractChange, refuse_taken_reference
from contracts.terms import Terms
from sales.changes import EditedMeanwhile, save_proposals
from sales.consequences import Consequences, consequences_of
from sales.proposals import Proposal, propose, propose_many
from sales.views.shortcuts import posted_version, redirect_to_contract

NOT_POSTED_AGAIN = ("csrfmiddlewaretoken", "confirmed")


@dataclass(frozen=True)
class Option:
    """One way to save, with its own button on the confirmation page."""

    proposal: Proposal
    button: str = "Confirm and save"

    @property
    def contract(self) -> Contract:
        return self.proposal.changes[0].new

    @cached_property
    def consequences(self) -> Consequences:
        return consequences_of(self.proposal, timezone.now())

    @property
    def unbilled(self) -> Decimal:
        return self.consequences.billed_elsewhere

    @property
    def fingerprint(self) -> str:
        shown = self.consequences
        warnings = [message.for_page() for _, message in shown.unbilled]
        invoices = shown.coming.invoices, shown.later
        return hashed(repr((self.contract.invoice_from, invoices, warnings)))


def save_once_confirmed(
    request: OrganizationRequest,
    stored: Contract | None,
    terms: Terms,
    *,
    title: str,
    success: str,
    has_form: bool = True,
    confirm_overage: bool = False,
    also: Sequence[ContractChange] = (),
) -> HttpResponse:
    """Returns the confirmation page, or saves and redirects. Raises a refusal if it cannot save.

    With `confirm_overage`, a change to past overage is confirmed even if no invoice follows.
    `also` are changes to the organization's other contracts, which are saved along with this one.
    """
    if stored and stored.version != posted_version(request):
        raise EditedMeanwhile(stored)
    options = _options(request, stored, terms, also, utc_today())
    consequences = options[0].consequences
    needs_confirming = (
        len(options) > 1
        or consequences.coming.invoices
        or consequences.unbilled
        or consequences.alters_signed_fees
        or (confirm_overage and consequences.overage_changes)
    )
    for option in options:
        if not needs_confirming or option.fingerprint == request.POST.get("confirmed"):
            save_proposals([option.proposal], Author(request.user))
            messages.success(request, success)
            return redirect_to_contract(option.contract)

    context = {
        "title": title,
        "contract": stored,
        "options": options,
        "has_form": has_form,
        "has_changed": "confirmed" in request.POST,
        "posted": [
            (name, value) for name, value in request.POST.items() if name not in NOT_POSTED_AGAIN
        ],
    }
    return render(request, "sales/confirm.html", context)


def is_going_back(request: OrganizationRequest) -> bool:
    """Whether the confirmation page's Back button was pressed, to see the form again."""
    return "back" in request.POST


def _options(
    request: OrganizationRequest,
    stored: Contract | None,
    terms: Terms,
    also: Sequence[ContractChange],
    today: date,
) -> list[Option]:
    """One option, or for a contract that is entered late, one for each day to bill it from."""
    organization = request.access.organization
    change = ContractChange.propose(organization, stored, terms, today)
    (proposal,) = propose_many([change, *also], today)
    refuse_taken_reference(change.new)
    for each in proposal.changes:
        proposal.check(each)
    is_late = change.signs and change.new.is_entered_late
    if not is_late or terms.invoice_from or not terms.is_invoiced:
        return [Option(proposal)]
    buttons = {terms.start: f"Bill from {formats.day(terms.start)}", today: "Bill from today"}
    return [
        Option(propose(organization, stored, replace(terms, invoice_from=day), today), button)
        for day, button in buttons.items()
    ]
