"""The ring plant's optimisation time against its size, beside IPOPT's. Draws docs/scaling.svg."""

from matplotlib import rc_context
from matplotlib.figure import Figure

from tests.benchmarks.processes import peer, ring
from tests.shared_data import ROOT

OURS, PEERS = (1, 2, 4, 12, 36, 120, 360), (1, 2, 4, 12, 36)
"""Numbers of sections. At most 16 are optimised, so that only the plant grows."""


def main():
    against_equations()
    against_decisions()


def against_decisions():
    for sections in (30, 100, 400):
        ours = ring("optimize", sections, stages=12).figures["seconds"]["solve"]
        theirs = peer(sections, stages=12).figures["seconds"]["optimize"]
        print(f"{3 * sections} decisions, 12 stages: ours {ours:.2f} s, IPOPT {theirs:.2f} s")


def against_equations():
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    curves = {
        "CasADi + IPOPT": ([peer(n, min(n, 16)) for n in PEERS], "optimize"),
        "flowsheet": ([ring("optimize", n, min(n, 16)) for n in OURS], "solve"),
    }
    for name, (runs, phase) in curves.items():
        sizes = [1395 * n for n in OURS[: len(runs)]]
        solve = [run.figures["seconds"][phase] for run in runs]
        (line,) = axes.loglog(sizes, solve, "o-", label=f"{name}, optimising")
        whole = [run.seconds for run in runs]
        axes.loglog(sizes, whole, ":", color=line.get_color(), label=f"{name}, whole process")
        print(name, *(f"{n}: {t:.2f} s" for n, t in zip(sizes, solve, strict=True)), sep="\n  ")
    axes.set(xlabel="equations", ylabel="seconds")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}):
        figure.savefig(ROOT / "docs" / "scaling.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
