import tomllib
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from django.apps import apps as installed_apps
from django.apps.registry import Apps
from django.db import transaction

CATALOG = Path(__file__).with_name("catalog.toml")


@cache
def plans_with_data_points() -> set[str]:
    """The codes of the plans that sell data points as an add-on. Only built-in plans have any."""
    plans = tomllib.loads(CATALOG.read_text("utf-8"))["plans"]
    return {code for code, plan in plans.items() if "data_points" in plan.get("offers", {})}


@transaction.atomic
def load_catalog(apps: Apps = installed_apps, **kwargs: Any) -> None:
    """Brings the built-in meters and plans up to date, after every `migrate`."""
    try:
        meters = apps.get_model("plans", "Meter").objects
        plans = apps.get_model("plans", "Plan").objects
    except LookupError:
        return  # This app's tables have not been made yet.
    catalog = tomllib.loads(CATALOG.read_text("utf-8"), parse_float=Decimal)
    # If a release brings a built-in code that the vendor already uses, the vendor's own stays.
    for code, fields in catalog["meters"].items():
        if not meters.filter(code=code, built_in=False).exists():
            meters.update_or_create(code=code, built_in=True, defaults=fields)
    for code, fields in catalog["plans"].items():
        if plans.filter(code=code, built_in=False).exists():
            continue
        offers = fields.pop("offers", {})
        plan, _ = plans.update_or_create(code=code, built_in=True, defaults=fields)
        for meter, terms in offers.items():
            plan.offers.update_or_create(meter=meters.get(code=meter), defaults=terms)
