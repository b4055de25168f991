"""Runs a Python process, and measures its time and its peak memory."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache

from tests.shared_data import ROOT, SHARED

PEER = SHARED / "peers" / "ring_ipopt.py"


@dataclass
class Process:
    seconds: float
    megabytes: float
    output: str

    @property
    def figures(self):
        return json.loads(self.output.splitlines()[-1])


def python(*arguments, **environment):
    began = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    child = subprocess.Popen(
        command, cwd=ROOT, env=os.environ | environment, stdout=subprocess.PIPE
    )
    output = child.stdout.read().decode()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed:\n{output}")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Process(time.perf_counter() - began, kilobytes * 1024 / 1e6, output)


def median(run, repeats=3):
    return sorted((run() for _ in range(repeats)), key=lambda each: each.seconds)[repeats // 2]


def ring(command, sections, optimized=None, *options, stages=60):
    return _ring(command, sections, optimized, options, stages)


@cache
def _ring(command, sections, optimized, options, stages):
    settings = {"sections": sections, "stages": stages, "optimized": optimized}
    given = [f"--set={name}={value}" for name, value in settings.items() if value]
    arguments = "-m", "flowsheet", command, "examples/ring.py", "--json", *given, *options
    return median(lambda: python(*arguments), 3 if sections < 100 else 1)


@cache
def peer(sections, optimized=None, stages=60):
    """The hand-tuned CasADi + IPOPT model. Its optimum must be ours."""
    process = python(PEER, sections, stages, *(["--optimized", optimized] if optimized else []))
    ours = ring("optimize", sections, optimized, stages=stages).figures["objective"]
    assert abs(process.figures["objective"] / ours - 1) < 1e-6
    return process
