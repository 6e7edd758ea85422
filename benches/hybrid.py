"""Times `hyb` on affine models with jumps, and Hylaa beside it on the spacecraft rendezvous.

Usage: python benches/hybrid.py [--hyb PATH] [--corpus PATH] [--runs N] [--no-hylaa]
It needs numpy and scipy, and for Hylaa `pip install hylaa==2.0.2 swiglpk==5.0.10`.
"""

import html
import os
import re
import sys
import time
from pathlib import Path

import numpy as np
from affine import NUMBER, Array, process, weights
from harness import ROOT, hylaa_modules, megabytes, parser_for

NAMES = ["x", "y", "vx", "vy", "t", "one"]
STEP = 0.1


def dynamics(text: str, location: str) -> Array:
    """The matrix of one location of the rendezvous, read without `hyb`."""
    flow = re.findall(rf'name="{location}".*?<flow>(.*?)</flow>', text)[0]
    rates = dict(re.findall(r"(\w+)'==([^&]+)", flow)) | {"t": "one", "one": ""}
    return np.array([weights(re.sub(rf"\(({NUMBER})\)", r"\1", rates[name]), NAMES) for name in NAMES])


def hylaa(folder: Path) -> float:
    """Seconds that Hylaa takes to find no collision at the sample times."""
    automata, options, core, sets, lp = hylaa_modules()
    text = "".join(html.unescape((folder / "model.xml").read_text()).split())
    x, y, _, _, t, _ = np.eye(len(NAMES))
    axes, diagonals = [x, -x, y, -y], [x + y, -x - y, x - y, y - x]
    near = (axes + diagonals, [100.0] * 4 + [141.1] * 4)
    began = time.perf_counter()
    automaton = automata.HybridAutomaton()
    far, close, passive = modes = [automaton.new_mode(name) for name in ("P2", "P3", "Passive")]
    for mode in modes:
        mode.set_dynamics(dynamics(text, mode.name))
    far.set_invariant([t, x], [125, -100])
    close.set_invariant([t, *near[0]], [125, *near[1]])
    automaton.new_transition(far, close).set_guard(*near)
    for mode in (far, close):
        automaton.new_transition(mode, passive).set_guard([-t], [-120])
    automaton.new_transition(passive, automaton.new_mode("error")).set_guard(diagonals, [0.1] * 4)
    settings = options.HylaaSettings(STEP, 360)
    settings.stdout = options.HylaaSettings.STDOUT_NONE
    start = lp.from_box([(-925, -875), (-425, -375), (0, 0), (0, 0), (0, 0), (1, 1)], far)
    result = core.Core(automaton, settings).run([sets.StateSet(start, far)])
    if result.has_concrete_error or result.has_aggregated_error:
        sys.exit("Hylaa gave no proof")
    return time.perf_counter() - began


def main() -> None:
    parser = parser_for(__doc__, runs=7)
    parser.add_argument("--no-hylaa", action="store_true")
    arguments = parser.parse_args()
    folder = arguments.corpus / "benchmarks"

    def corpus(model: str, *claims: str) -> list[str]:
        return [str(folder / model / "model.xml"), *(word for claim in claims for word in ("--assert", claim))]

    def gaps(limit: int) -> list[str]:
        return corpus("platoon", f"always e1 >= -{limit} and e2 >= -{limit} and e3 >= -{limit} within 20")

    cases = {
        "platoon, limit 42": gaps(42),
        "platoon, limit 30": gaps(30),
        "rendezvous": corpus("rendezvous"),
        "gearbox": corpus("gearbox"),
        "oscillator_34": corpus("oscillator_34", "always y <= 0.5"),
        "brake": corpus("brake", "always x < 0.05 within 0.1"),
        "water_tank": [str(ROOT / "examples/water_tank.hyb")],
        "filtered_oscillator, order 256": [str(ROOT / "examples/filtered_oscillator.hyb"), "--set", "order=256"],
    }
    print(f"{os.cpu_count()} cores, best of {arguments.runs}\n")
    print("| Case | `hyb` (s) | Memory (MB) | Hylaa (s) | Hylaa / `hyb` |\n" + "| --- " * 5 + "|")
    for name, model in cases.items():
        command = [arguments.hyb, "verify", *model]
        ours = min(process(command) for _ in range(arguments.runs))
        theirs = hylaa(folder / name) if name == "rendezvous" and not arguments.no_hylaa else None
        peer = f"{theirs:.1f} | {theirs / ours:.0f}" if theirs else " | "
        print(f"| {name} | {ours:.3f} | {megabytes(command):.0f} | {peer} |", flush=True)


if __name__ == "__main__":
    main()
