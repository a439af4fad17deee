"""Throwaway PostgreSQL, Redis and S3 servers on loopback.

`python -m tests.servers COMMAND…` runs a command with DATABASE_URL and REDIS_URL set to them.
"""

import glob
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import boto3
import trustme

from tests.processes import ROOT, eventually, free_port


class Server:
    user = None
    stops_on = signal.SIGTERM  # A shell's background jobs ignore SIGINT.

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()

    def start(self):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(self.command(), user=self.user, cwd=self.folder, **quiet)
        eventually(self.is_ready)

    def is_ready(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self, how=None):
        self.process.send_signal(how or self.stops_on)
        self.process.wait(60)


class Redis(Server):
    @property
    def url(self):
        return f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]


class TlsRedis(Server):
    """Its certificate is from an authority of its own, in `ca.pem`."""

    @property
    def url(self):
        return f"rediss://127.0.0.1:{self.port}/0"

    def command(self):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.folder / "ca.pem")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
            self.folder / "own.pem"
        )
        tls = [
            "--tls-cert-file",
            "own.pem",
            "--tls-key-file",
            "own.pem",
            "--tls-auth-clients",
            "no",
        ]
        return [
            "redis-server",
            "--bind",
            "127.0.0.1",
            "--port",
            "0",
            "--tls-port",
            str(self.port),
            *tls,
        ]


class PostgreSQL(Server):
    user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
    stops_on = signal.SIGINT  # On SIGTERM it would wait for its clients.
    fsync = "off"

    def __init__(self, folder):
        super().__init__(folder)
        self.url = f"postgres://postgres@127.0.0.1:{self.port}/postgres"
        self.bin = Path(
            shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"))
        )
        self.bin = self.bin.resolve().parent
        if self.user:
            shutil.chown(folder, self.user)
        create = [self.bin / "initdb", "-D", "data", "-U", "postgres", "-E", "UTF8", "--no-sync"]
        subprocess.run(create, user=self.user, cwd=folder, capture_output=True, check=True)

    def command(self):
        address = ["-h", "127.0.0.1", "-p", str(self.port), "-k", ""]
        settings = ["--timezone=Asia/Seoul", f"--fsync={self.fsync}"]
        return [self.bin / "postgres", "-D", "data", *address, *settings]

    def is_ready(self):
        ask = [self.bin / "pg_isready", "-q", "-h", "127.0.0.1", "-p", str(self.port)]
        return subprocess.run(ask).returncode == 0


class DurablePostgreSQL(PostgreSQL):
    fsync = "on"


class PgBouncer(Server):
    """In transaction mode. It takes its server connections in turn, as a busy one would."""

    user = PostgreSQL.user
    stops_on = signal.SIGKILL
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")

    def __init__(self, folder, database):
        super().__init__(folder)
        self.url = f"postgres://postgres@127.0.0.1:{self.port}/postgres"
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\npostgres = host=127.0.0.1 port={database.port} user=postgres\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {self.port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\nserver_round_robin = 1\nmin_pool_size = 4\n"
        )
        if self.user:
            shutil.chown(folder, self.user)

    def command(self):
        return [self.program, "pgbouncer.ini"]


class S3(Server):
    """moto, with one bucket. It answers writes with errors while the file `broken` exists."""

    def __init__(self, folder):
        super().__init__(folder)
        self.broken, self.url = folder / "broken", f"http://127.0.0.1:{self.port}"
        self.variables = {
            "STORAGE_URL": "s3://usage/site",
            "AWS_ENDPOINT_URL": self.url,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_EC2_METADATA_DISABLED": "true",
        }

    def command(self):
        return [sys.executable, ROOT / "tests/s3_server.py", str(self.port)]

    def start(self):
        super().start()
        self.bucket().create()

    def bucket(self):
        keys = {"aws_access_key_id": "test", "aws_secret_access_key": "test"}
        return boto3.resource("s3", "us-east-1", endpoint_url=self.url, **keys).Bucket("usage")


class SeaweedFS(S3):
    """A real S3 server, from conda-forge's `seaweedfs`."""

    stops_on = signal.SIGKILL

    def command(self):
        credentials = [{"accessKey": "test", "secretKey": "test"}]
        identity = {"name": "test", "credentials": credentials, "actions": ["Admin"]}
        (self.folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
        command = ["weed", "server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-s3"]
        command += [f"-s3.port={self.port}", f"-s3.port.grpc={free_port()}", "-s3.config=s3.json"]
        command += ["-s3.port.iceberg=0"]
        for part in ("master", "volume", "filer"):
            command += [f"-{part}.port={free_port()}", f"-{part}.port.grpc={free_port()}"]
        return [
            *command,
            "-master.volumeSizeLimitMB=50",
            "-volume.max=50",
            "-master.telemetry=false",
        ]


@contextmanager
def running(kind, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        server = kind(Path(folder), *arguments)
        server.start()
        try:
            yield server
        finally:
            server.stop()


if __name__ == "__main__":
    with running(PostgreSQL) as database, running(Redis) as broker:
        urls = {"DATABASE_URL": database.url, "REDIS_URL": broker.url}
        sys.exit(subprocess.run(sys.argv[1:], env=os.environ | urls).returncode)
