"""How many generated plants simulate from nothing, and how many then reach a verified optimum.

python -m tests.benchmarks.random_plants [--seeds 0:300] [--time-limit 60] [--jobs 2]
"""

import argparse
import multiprocessing
import time
import traceback
from functools import partial

from tests.plants.generator import generate
from tests.plants.trial import Verdict, trial


def seeds(text):
    """As in "0:300" or "3,17,40:50"."""
    ranges = [[int(end) for end in part.split(":")] for part in text.split(",")]
    return [seed for ends in ranges for seed in (range(*ends) if len(ends) > 1 else ends)]


def timed(seed, **options):
    began = time.perf_counter()
    try:
        verdict = trial(seed, **options)
    except Exception:
        verdict = Verdict(seed, f"crashed: {traceback.format_exc(limit=-3)}")
    return verdict, time.perf_counter() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=seeds, default="0:300", help=seeds.__doc__)
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each solve")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    parser.add_argument("--no-optimize", action="store_true")
    parser.add_argument("--show", action="store_true", help="list the plants, and solve none")
    options = parser.parse_args()
    if options.show:
        print(*(f"seed {seed}: {generate(seed)}" for seed in options.seeds), sep="\n\n")
        return
    run = partial(timed, time_limit=options.time_limit, optimize=not options.no_optimize)
    stages, verdicts = ["simulation"] + ["optimization"] * (not options.no_optimize), []
    with multiprocessing.Pool(options.jobs, maxtasksperchild=20) as pool:
        for verdict, seconds in pool.imap(run, options.seeds):
            verdicts.append(verdict)
            outcomes = [f"{stage}: {getattr(verdict, stage) or 'ok'}" for stage in stages]
            print(f"seed {verdict.seed} ({seconds:.0f} s)", *outcomes, sep="  ", flush=True)
    for stage in stages:
        faults = {each.seed: fault for each in verdicts if (fault := getattr(each, stage))}
        wrong = [seed for seed, fault in faults.items() if fault.startswith("WRONG")]
        passed, count = len(verdicts) - len(faults), len(verdicts)
        print(f"{stage}: {passed} of {count} ({passed / count:.1%}); failed: {list(faults)}")
        print(f"  of those, converged to a wrong answer: {wrong}")


if __name__ == "__main__":
    main()
