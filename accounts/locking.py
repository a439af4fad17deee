"""The one lock of the product. It guards an organization's contracts, usage, invoices and members.

    with locked(organization):
        ...

The block is a transaction, and other processes wait to lock the same organization until it ends.
On SQLite, a transaction locks the whole database instead.

Locks are always taken in one order, so two processes can never wait for each other: first
organizations, by ascending id, and only then any other row. `locked` enforces both parts.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import connection, transaction

from accounts.models import Organization
from accounts.signals import organizations_changing
from common.databases.bulk_saving import among

# The ids of the organizations that this thread has locked, or None outside any `locked` block.
_locked_ids: ContextVar[frozenset[int] | None] = ContextVar("locked_ids", default=None)


class LockError(RuntimeError):
    """A programming mistake: a lock is missing, or was asked for out of order."""


@contextmanager
def locked(
    *organizations: Organization | int, refuse_deleted: bool = False, keep_caches: bool = False
) -> Iterator[None]:
    """Runs the block in a transaction, with these organizations or ids locked.

    Name all that the block will change in one call. A nested block may repeat them, and may add
    an organization that was created meanwhile. Code that adds anything to an organization passes
    `refuse_deleted`, since the organization may have been deleted while the code waited.

    Whatever is cached about these organizations is outdated by the block, so no change can forget
    to say so. A block that locks many of them, and changes no figure, passes `keep_caches`.
    """
    ids = _ids_of(organizations)
    outer_ids = _locked_ids.get()
    held = outer_ids or frozenset()
    new_ids = ids - held
    if new_ids and held and min(new_ids) < max(held):
        raise LockError(f"Organization {min(new_ids)} must be locked before {max(held)}.")

    # A durable block fails inside another transaction, which could have locked other rows first.
    with transaction.atomic(durable=outer_ids is None):
        if connection.features.has_select_for_update:
            rows = Organization.objects.filter(pk__in=new_ids).order_by("pk")
            list(rows.select_for_update(no_key=True).values_list("pk"))
        if refuse_deleted:
            for deleted in Organization.objects.filter(pk__in=among(ids)).exclude(deleted_on=None):
                deleted.refuse_if_deleted()
        if not keep_caches:
            organizations_changing.send(Organization, ids=ids)
        token = _locked_ids.set(held | ids)
        try:
            yield
        finally:
            _locked_ids.reset(token)


def require_lock(*organizations: Organization | int) -> None:
    """Raises LockError unless the caller is inside a `locked` block for these organizations."""
    missing = _ids_of(organizations) - (_locked_ids.get() or frozenset())
    if missing:
        raise LockError(f"This must run inside `with locked({min(missing)})`.")


def _ids_of(organizations: tuple[Organization | int, ...]) -> frozenset[int]:
    return frozenset(each if isinstance(each, int) else each.pk for each in organizations)
