import pytest
from django.test import Client

from accounts.keys import create_key
from accounts.models import ApiKey, App


@pytest.fixture
def with_key():
    return lambda token: Client(headers={"Authorization": f"Bearer {token}"})


@pytest.fixture
def app_key(operator, acme):
    operator.contracts({}, {"meter": "data_points"})
    return operator.run("create_key --org acme --app shop").data.removesuffix("\n")


@pytest.fixture
def vendor_key(operator, app_key):
    return operator.run("create_key --vendor").data.strip()


@pytest.fixture
def public_key(app_key):
    """An ingest key that Operations have restricted, so its token still starts like one."""
    token = create_key(ApiKey.Kind.INGEST, "Web", app=App.objects.get())
    ApiKey.objects.filter(name="Web").update(kind=ApiKey.Kind.PUBLIC)
    return token
