from plans.models import Meter

METER = {"name": "API calls", "code": "calls", "kind": "sum", "action": "save"}
PLAN = {
    "name": "Team",
    "code": "team",
    "buckets": ["month"],
    "adjustment_days": 8,
    "currency": "USD",
}


def save_meter(client, meter=None, **typed):
    return client.post(f"/operations/meters/{meter.pk if meter else 'new'}/", METER | typed)


def save_plan(client, plan=None, sells=("mau",), **typed):
    stored = list(plan.offers.all()) if plan else []
    offers = {"offers-TOTAL_FORMS": len(sells), "offers-INITIAL_FORMS": len(stored)}
    for index, code in enumerate(sells):
        offers[f"offers-{index}-meter"] = Meter.objects.get(code=code).pk
        offers[f"offers-{index}-price_per"] = 1
    offers |= {f"offers-{index}-id": offer.pk for index, offer in enumerate(stored)}
    return client.post(f"/operations/plans/{plan.pk if plan else 'new'}/", PLAN | offers | typed)
