"""The optimiser on the reference programs, beside IPOPT, SLSQP and Powell's table of 1977.

python -m tests.benchmarks.nlp [--seeds 1]
"""

import argparse
from statistics import median

from tests.nlp.classics import CLASSICS
from tests.nlp.conditions import unmet_conditions
from tests.nlp.programs import Plant, reference, reference_names

HESSIANS = ("exact", "bfgs")
SCALINGS = ("variables", "constraints", "objective", "all")


def solve_all(plants, hessian, vary=lambda program: program):
    return [(program, plant.solve(vary(program), hessian=hessian)) for program, plant in plants]


def solved(runs):
    """By the reference set's rule, which ignores the solver's own status."""
    return {program.name for program, solution in runs if program.is_solved_by(solution.x)}


def describe(title, runs):
    good = solved(runs)
    results = {program.name: solution.result for program, solution in runs}
    steps = [results[name].iterations + results[name].startup_iterations for name in good]
    false = [p.name for p, s in runs if s.result.converged and unmet_conditions(p, s)]
    local = [name for name, each in results.items() if each.converged and name not in good]
    failed = [f"{name} ({each.status})" for name, each in results.items() if not each.converged]
    print(f"{title}: solves {len(good)} of {len(runs)}, median {median(steps)} iterations")
    print("  at another local optimum:", *local or ["none"])
    print("  says that it failed:", *failed or ["none"])
    print("  converged, but fails the independent check:", *false or ["none"], flush=True)


def describe_peer(programs, peer):
    records = [(program, program.record["peers"][peer]) for program in programs]
    steps = [each["iterations"] for _, each in records if each["solved"]]
    near = [
        program.name
        for program, each in records
        if not each["solved"]
        and abs(each["objective"] - program.best_known) <= 1e-5 * max(1, abs(program.best_known))
    ]
    print(f"{peer}: solves {len(steps)} of {len(records)}, median {median(steps)} iterations")
    print("  reaches the objective, and misses only on violation:", *near or ["none"])


def powell_table(runs):
    print(f"\n{'iterations (evaluations)':<26}{'Powell':<10}{'exact':<10}bfgs")
    for (program, exact), (_, bfgs) in zip(*runs.values(), strict=True):
        if powell := program.record.get("powell_1977"):
            counts = [(powell["iterations"], powell["evaluations"])]
            counts += [(each.result.iterations, each.result.evaluations) for each in (exact, bfgs)]
            print(f"{program.name:<26}" + "".join(f"{f'{a} ({b})':<10}" for a, b in counts))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=1, help="draws of each scaling and start")
    seeds = range(parser.parse_args().seeds)
    programs = [reference(name) for name in reference_names()]
    if not programs:
        parser.error("../shared/nlp is absent")
    plants = [(program, Plant(program)) for program in programs]
    runs = {hessian: solve_all(plants, hessian) for hessian in HESSIANS}
    for hessian, peer in zip(HESSIANS, ("ipopt", "slsqp"), strict=True):
        describe(hessian, runs[hessian])
        describe_peer(programs, peer)
    powell_table(runs)

    print("\nwith factors from 1e-6 to 1e6")
    for hessian in HESSIANS:
        for kind in SCALINGS:
            for seed in seeds:
                found = solved(
                    solve_all(plants, hessian, lambda p, k=kind, s=seed: p.rescaled(k, s))
                )
                lost = sorted(solved(runs[hessian]) - found)
                print(f"  {hessian}, on {kind}: solves {len(found)}; lost:", *lost or ["none"])

    print()
    classics = [(program, Plant(program)) for program in CLASSICS]
    for hessian in HESSIANS:
        describe(f"{hessian}, further programs", solve_all(classics, hessian))
        for seed in seeds:
            moved = solve_all(plants, hessian, lambda p, s=seed: p.perturbed(s))
            describe(f"{hessian}, starts moved by about 30%", moved)


if __name__ == "__main__":
    main()
