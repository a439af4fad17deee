"""Balances by replaying all history, event by event, which is what the product avoids."""

from dateutil.relativedelta import relativedelta

STARTS = {
    "app": {"register", "install", "open"},
    "web": {"opt_in"},
    "wallet": {"pass_install"},
    "email": {"subscribe"},
    "sms": {"opt_in"},
    "open": {"register"},
}
ENDS = {
    "app": {"uninstall"},
    "web": {"opt_out", "uninstall"},
    "wallet": {"pass_delete", "pass_expire"},
    "email": {"unsubscribe", "delete"},
    "sms": {"opt_out", "delete"},
    "open": {"delete"},
}


class World:
    def __init__(self):
        self.live, self.passes, self.users = {}, set(), {}

    def lapse(self, now):
        self.live = {
            address: seen
            for address, seen in self.live.items()
            if address[0] not in ("app", "web") or seen + relativedelta(months=12) >= now
        }

    def apply(self, event):
        self.lapse(event.time)
        wallet = event.medium == "wallet"
        address = (event.medium, event.device, event.pass_ if wallet else "")
        if event.user:
            self.users[address] = max(self.users.get(address, ()), (event.time, event.user))
        if wallet and event.pass_ and event.event in ("pass_create", "pass_install"):
            self.passes.add(event.pass_)
        if event.event in ENDS[event.medium]:
            self.end(address, wallet)
        elif event.device and (
            event.event in STARTS[event.medium] or (address in self.live and event.event != "send")
        ):
            self.live[address] = event.time

    def end(self, address, wallet):
        _, device, pass_ = address
        copies = {a for a in self.live if a[0] == "wallet" and a[2] == pass_}
        if wallet and (not device or copies == {address}):
            self.passes.discard(pass_)
        for ended in copies if wallet and not device else [address]:
            self.live.pop(ended, None)


def figures(events, start, end):
    events = [event for event in events if event.medium in STARTS and event.time < end]
    events.sort(key=lambda event: (event.time, event.event in ENDS[event.medium]))
    world = World()
    for event in events:
        if event.time < start:
            world.apply(event)
    world.lapse(start)
    addresses, passes = set(world.live), set(world.passes)
    for event in events:
        if event.time >= start:
            world.apply(event)
            addresses |= set(world.live)
            passes |= world.passes
    return {
        "contacts": len({world.users[a][1] if a in world.users else a for a in addresses}),
        "addressable_users": sum(medium in ("app", "web") for medium, _, _ in addresses),
        "passes_installed": sum(medium == "wallet" for medium, _, _ in addresses),
        "wallet_items": len(passes),
    }
