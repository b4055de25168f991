"""Runs benchmarks: python -m tests.benchmarks [NAME]... By default, that of speed and memory."""

import subprocess
import sys

NAMES = ("speed", "nlp", "random_plants", "workers", "diagnosis", "scaling")

wanted = NAMES if sys.argv[1:] == ["all"] else sys.argv[1:] or NAMES[:1]
if not set(wanted) <= set(NAMES):
    raise SystemExit(f"{__doc__}\nThe names are all, {', '.join(NAMES)}.")
for name in wanted:
    print(f"== {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}"], check=False)
