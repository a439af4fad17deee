"""`docker_context.py CHECKOUT TARGET` copies the files that `docker build` would be given."""

import shutil
import sys
from pathlib import Path

from docker.utils import exclude_paths

checkout, target = map(Path, sys.argv[1:])
lines = (checkout / ".dockerignore").read_text().splitlines()
patterns = [line.strip() for line in lines if not line.startswith("#")]
for path in exclude_paths(str(checkout), patterns):
    if (checkout / path).is_file():
        (target / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(checkout / path, target / path)
