"""Events over HTTP, imports, uploads and daily runs, and what they must add up to."""

from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from http.client import HTTPException
from itertools import count
from threading import Event

from common.dates import add_months
from tests.faults.uploader import Uploader
from tests.helpers import CONTRACT, csv_text, parse_csv
from tests.processes import eventually

OWNERS = ("acme", "globex")
# Two are final.
MONTHS = [add_months(datetime.now(UTC).date().replace(day=1), n) for n in (-3, -2, 0)]
FEE, LIMIT, PRICE = 100, 50, Decimal("0.25")
DEVICES, BATCH, FILE_ROWS = 40, 20, 3000
FILE = csv_text(
    [
        {"organization": owner, "time": month, "event": "open", "device": f"d{n % DEVICES}"}
        for owner in OWNERS
        for month in MONTHS
        for n in range(FILE_ROWS)
    ]
)
COUNT_OVERAGE_CREDITS = """
from billing.models import Invoice
print(sum(each.amount < 0 for each in Invoice.objects.filter(charge__startswith="overage")))
"""


class Traffic:
    def __init__(self, deployment, random):
        self.deployment, self.site, self.random = deployment, deployment.operator, random
        self.acknowledged = defaultdict(set)  # Event numbers, by organization and month.
        self.imports = {}  # Each file's app, and whether its import said so.
        self.numbers, self.importer, self.stopping = count(), None, Event()
        self.threads = ThreadPoolExecutor(4)
        terms = {"start": MONTHS[0], "invoice_from": MONTHS[0], "fee": FEE, "limit": LIMIT}
        terms |= {"end": add_months(MONTHS[0], 12) - timedelta(days=1)}
        self.later_fee, self.amendments = FEE, 0
        self.contracts = [
            CONTRACT | terms | {"contract_id": owner, "organization": owner} | allowance
            for owner in OWNERS
            for allowance in ({"meter": "data_points", "overage_price": PRICE}, {"meter": "mau"})
        ]
        (contracts := self.site.folder / "contracts.csv").write_text(csv_text(self.contracts))
        self.site.run("migrate")
        self.site.run("import_contracts", contracts)
        self.key = self.site.run("create_key", "--vendor").stdout.strip()
        self.uploader, self.uploads = Uploader(deployment), {}  # Each upload's page, by its app.

    def start(self):
        self.stopping.clear()
        jobs = (self._send, self._import, self._upload, self._amend)
        self.running = [self.threads.submit(job) for job in jobs]

    def stop(self):
        self.stopping.set()
        for job in self.running:
            job.result()

    def close(self):
        self.stopping.set()
        self.threads.shutdown(wait=False)

    def _send(self):
        """A batch is sent until it is acknowledged. Some are sent again later, as clients do."""
        sent = []
        while not self.stopping.wait(0.2):
            first = BATCH * next(self.numbers)
            owner, month = self.random.choice(OWNERS), self.random.choice(MONTHS)
            numbers = set(range(first, first + BATCH))
            events = [
                {"specversion": "1.0", "source": "faults", "id": str(n), "type": "open"}
                | {"subject": owner, "time": f"{month}T00:00:00Z"}
                | {"data": {"app": "http", "device": f"d{n % DEVICES}"}}
                for n in numbers
            ]
            eventually(partial(self._post, events), seconds=300)
            self.acknowledged[owner, month] |= numbers
            sent.append(events)
            if len(sent) % 4 == 0:
                eventually(partial(self._post, self.random.choice(sent)), seconds=300)

    def _post(self, events):
        try:
            self.deployment.post_events(self.key, events)
        except (OSError, HTTPException):
            return False
        return True

    def _import(self):
        """Each file has an app of its own, so that a half-stored one would show."""
        while not self.stopping.wait(1):
            app = f"file-{len(self.imports)}"
            (file := self.site.folder / f"{app}.csv").write_text(FILE)
            wait = ["--wait"] * (len(self.imports) % 2)
            self.importer = self.site.start(
                *self.site.command("import_usage", file, "--app", app, *wait)
            )
            self.imports[app] = self.importer.wait() == 0
            if len(self.imports) % 3 == 0:
                self.importer = self.site.start(*self.site.command("run_daily"))
                self.importer.wait()

    def _upload(self):
        while not self.stopping.wait(8):
            app = f"upload-{len(self.uploads)}"
            self.uploads[app] = self.uploader.upload(FILE, app)

    def _amend(self):
        """Changes the fee from the second month on. An import that fails is run again."""
        while not self.stopping.wait(15):
            self.later_fee = FEE + self.random.randrange(1, 50)
            amendment = {"effective": MONTHS[1], "fee": self.later_fee}
            rows = [*self.contracts, *(row | amendment for row in self.contracts)]
            (file := self.site.folder / "amended.csv").write_text(csv_text(rows))
            eventually(partial(self._import_contracts, file), seconds=300)
            self.amendments += 1

    def _import_contracts(self, file):
        return self.site.run("import_contracts", file, check=False).returncode == 0

    def check_usage(self):
        """Returns how many of the files are stored."""
        figures = defaultdict(dict)
        for owner in OWNERS:
            for row in parse_csv(
                self.site.run("usage_report", "--org", owner, "--by", "app").stdout
            ):
                if usage := int(row["usage"]):
                    figures[row["app"]][owner, row["period_start"], row["meter"]] = usage
        sent = {}
        for (owner, month), numbers in self.acknowledged.items():
            sent[owner, str(month), "data_points"] = len(numbers)
            sent[owner, str(month), "mau"] = len({n % DEVICES for n in numbers})
        assert figures["http"] == sent, f"Counted {figures['http']}, but acknowledged {sent}"
        whole = {
            (owner, str(month), meter): usage
            for owner in OWNERS
            for month in MONTHS
            for meter, usage in (("data_points", FILE_ROWS), ("mau", DEVICES))
        }
        for app, succeeded in self.imports.items():
            assert figures[app] == whole or not (succeeded or figures[app]), (app, figures[app])
        for app, page in self.uploads.items():
            expected = {} if self.uploader.was_refused(page) else whole
            assert figures[app] == expected, (app, figures[app])
        return sum(figures[app] == whole for app in (*self.imports, *self.uploads))

    def check_invoices(self):
        """After a last daily run, each charge has one invoice, and adjustments make up its cost."""
        self.site.run("run_daily")
        numbers = []
        for owner in OWNERS:
            invoices = parse_csv(self.site.run("invoice_report", "--org", owner).stdout)
            numbers += [int(invoice["number"]) for invoice in invoices]
            firsts = Counter(
                (i["kind"], i["period_start"]) for i in invoices if i["kind"] != "adjustment"
            )
            assert set(firsts.values()) == {1}, firsts
            for row in parse_csv(self.site.run("usage_report", "--org", owner).stdout):
                if row["meter"] == "data_points":
                    over = max(int(row["usage"]) - LIMIT, 0) * (row["status"] != "provisional")
                    own = [i for i in invoices if i["period_start"] == row["period_start"]]
                    fee = FEE if row["period_start"] < str(MONTHS[1]) else self.later_fee
                    assert sum(Decimal(i["amount"]) for i in own) == fee + over * PRICE, (row, own)
            # Usage only ever grows here. So a credit of overage would come from a damaged file.
            assert self.site.run("shell", "-v0", "-c", COUNT_OVERAGE_CREDITS).stdout == "0\n"
        assert sorted(numbers) == list(range(1, len(numbers) + 1)), numbers
        return len(numbers)
