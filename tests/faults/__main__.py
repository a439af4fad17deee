"""Real processes on loopback, under traffic and faults. Linux only.

Faults come in rounds. After each, traffic stops, and the site must catch up unaided and exactly.
"""

import argparse
import shutil
import signal
import tempfile
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from random import Random

from common.heartbeat import repeating
from tests.deployments import one_machine, production
from tests.faults.kinds import Faults
from tests.faults.traffic import Traffic
from tests.processes import eventually

SETUPS = {"one-machine": one_machine, "production": production}
RECOVERY_SECONDS = 120


def run(deployment, rounds, seed):
    random, seen, slowest = Random(seed), Counter(), 0
    traffic = Traffic(deployment, Random(seed))
    faults = Faults(deployment, traffic, random)
    deployment.start()
    with repeating(deployment.keep_running, 0.5), closing(traffic):
        for number in range(1, rounds + 1):
            traffic.start()
            for fault in random.sample(faults.kinds, len(faults.kinds)):
                time.sleep(random.uniform(1, 4))
                fault()
                seen[fault.__name__] += 1
            last_fault = time.monotonic()
            traffic.stop()
            eventually(deployment.is_idle, RECOVERY_SECONDS - (time.monotonic() - last_fault))
            slowest = max(slowest, seconds := time.monotonic() - last_fault)
            stored = traffic.check_usage()
            print(f"  Round {number}: exact, {seconds:.0f} s after its last fault.", flush=True)
        invoices = traffic.check_invoices()
        deployment.operator.run("verify")
    events = sum(map(len, traffic.acknowledged.values()))
    print(f"  {seen.total()} faults: {rounds} each of {', '.join(sorted(seen))}.")
    print(f"  {events:,} acknowledged events, each counted once; {invoices} invoices, none twice.")
    files = f"{len(traffic.imports)} imports and {len(traffic.uploads)} uploads"
    print(f"  {files}: {stored} whole, the others absent.")
    print(f"  {traffic.amendments} amendments, each billed as it stood at the end.")
    print(f"  The slowest recovery took {slowest:.0f} s.")


parser = argparse.ArgumentParser(prog="python -m tests.faults", description=__doc__)
parser.add_argument("--only", choices=SETUPS)
parser.add_argument("--rounds", type=int, default=12, help="each has every kind of fault once")
parser.add_argument("--seed", type=int, default=1)
given = parser.parse_args()
signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that its servers are stopped too.
for name in [given.only] if given.only else SETUPS:
    folder = Path(tempfile.mkdtemp(prefix="planusage-faults-"))
    print(f"{name}, seed {given.seed}. If it fails, the logs are in {folder}.", flush=True)
    with SETUPS[name](folder) as deployment:
        run(deployment, given.rounds, given.seed)
    shutil.rmtree(folder)
