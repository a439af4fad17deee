import pytest
from django.test import Client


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
