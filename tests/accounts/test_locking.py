import pytest
from django.db import transaction
from django.utils import timezone

from accounts.directory import OrganizationDirectory, find_or_create_app
from accounts.locking import LockError, locked
from accounts.models import App, Organization
from tests.messages import refused


@pytest.fixture
def globex(acme):
    return OrganizationDirectory().create("Globex")


def test_code_that_needs_the_lock_fails_without_it(acme, globex):
    with pytest.raises(LockError), locked(globex):
        find_or_create_app(acme, "shop")
    with locked(acme):
        find_or_create_app(acme, "shop")
    with pytest.raises(LockError):
        find_or_create_app(acme, "news")
    assert [app.name for app in App.objects.all()] == ["shop"]


def test_locks_are_taken_in_one_order(acme, globex):
    with locked(acme), locked(globex, acme):
        find_or_create_app(globex, "shop")
    with pytest.raises(LockError, match="must be locked before"), locked(globex), locked(acme):
        pass
    with pytest.raises(RuntimeError, match="durable"), transaction.atomic(), locked(acme):
        pass


def test_an_organization_that_was_deleted_meanwhile_is_refused(acme):
    Organization.objects.update(deleted_on=timezone.now().date())
    with refused("organization_deleted"), locked(acme, refuse_deleted=True):
        pass
