"""Times `hyb` beside a plain NumPy support-function loop and Hylaa, on models with one location.

Usage: python benches/affine.py [--hyb PATH] [--corpus PATH] [--runs N] [--no-hylaa]
It needs numpy and scipy, and for Hylaa `pip install hylaa==2.0.2 swiglpk==5.0.10`.
"""

import html
import os
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from harness import hylaa_modules, megabytes, parser_for, seconds
from numpy.typing import NDArray
from scipy import linalg, sparse  # type: ignore[import-untyped]

Array = NDArray[np.float64]
STEP = 0.005
HORIZON = 20.0
NUMBER = r"[\d.]+(?:[eE][+-]?\d+)?"


@dataclass
class Model:
    """`x' = a x + b u`, with boxes for `x(0)` and `u(t)` as rows of `[low, high]`."""

    a: Array
    b: Array
    start: Array
    inputs: Array
    output: Array


def weights(expression: str, names: list[str]) -> Array:
    """The coefficients of these names in a sum of products."""
    found = dict.fromkeys(names, 0.0)
    for sign, size, name in re.findall(rf"([+-]?)(?:({NUMBER})\*)?([a-z]\w*)", expression):
        if name in found:
            found[name] += float(sign + (size or "1"))
    return np.array(list(found.values()))


def load(folder: Path, output: str) -> Model:
    """Reads `building` or `iss` without `hyb`."""
    text = html.unescape((folder / "model.xml").read_text()) + (folder / "model.cfg").read_text()
    text = "".join(text.split())
    flows = dict(re.findall(r"(x\d+)'==([^&<]+)", text))
    states, inputs = list(flows), sorted(set(re.findall(r"u\d", "".join(flows.values()))))

    def box(names: list[str]) -> Array:
        ends = [[re.findall(rf'[&"]{name}{side}(-?{NUMBER})', text)[-1] for side in (">=", "<=")] for name in names]
        return np.array(ends, dtype=float)

    defined = re.findall(rf"{output}==([^&<]+)", text)
    a, b = (np.array([weights(flow, names) for flow in flows.values()]) for names in (states, inputs))
    return Model(a, b, box(states), box(inputs), weights(defined[0] if defined else output, states))


def numpy_loop(model: Model, directions: Array, use_sparse: bool) -> float:
    """Seconds in the loop alone: support values at the sample times, with no bound between them."""
    size, count = model.b.shape
    whole = linalg.expm(STEP * np.block([[model.a, model.b], [np.zeros((count, size + count))]]))
    back, gain = whole[:size, :size].T.copy(), whole[:size, size:].T.copy()
    step = sparse.csr_matrix(back) if use_sparse else back
    centre, radius = model.start.mean(axis=1), np.ptp(model.start, axis=1) / 2
    input_centre, input_radius = model.inputs.mean(axis=1), np.ptp(model.inputs, axis=1) / 2
    pushed, best = np.zeros(directions.shape[1]), np.full(directions.shape[1], -np.inf)
    began = time.perf_counter()
    for _ in range(round(HORIZON / STEP)):
        best = np.maximum(best, centre @ directions + radius @ np.abs(directions) + pushed)
        push = gain @ directions
        pushed += input_centre @ push + input_radius @ np.abs(push)
        directions = step @ directions
    return time.perf_counter() - began


def hylaa(model: Model, limit: float, step: float) -> float:
    """Seconds that Hylaa takes to find `output < limit` at the sample times."""
    automata, options, core, sets, lp = hylaa_modules()
    began = time.perf_counter()
    automaton = automata.HybridAutomaton()
    mode = automaton.new_mode("run")
    mode.set_dynamics(sparse.csr_matrix(model.a))
    unit = np.eye(len(model.inputs))
    mode.set_inputs(model.b, np.vstack([unit, -unit]), np.hstack([model.inputs[:, 1], -model.inputs[:, 0]]))
    automaton.new_transition(mode, automaton.new_mode("error")).set_guard([-model.output], [-limit])
    settings = options.HylaaSettings(step, HORIZON)
    settings.stdout = options.HylaaSettings.STDOUT_NONE
    result = core.Core(automaton, settings).run([sets.StateSet(lp.from_box(model.start.tolist(), mode), mode)])
    if result.has_concrete_error:
        sys.exit("Hylaa found a violation")
    return time.perf_counter() - began


def process(command: list[str]) -> float:
    """Seconds from the start of a process to its end with a verdict."""
    return seconds(command, (0, 1))


def main() -> None:
    parser = parser_for(__doc__, runs=7)
    parser.add_argument("--no-hylaa", action="store_true")
    arguments = parser.parse_args()
    folder = arguments.corpus / "benchmarks"
    building, iss = load(folder / "building", "x25"), load(folder / "iss", "y3")

    def hyb(command: str, model: str, *options: str) -> list[str]:
        return [arguments.hyb, command, f"{folder / model}/model.xml", "--horizon", *options]

    def one(model: Model) -> Array:
        return np.array([model.output, -model.output]).T.copy()

    def every(model: Model) -> Array:
        return np.hstack([np.eye(len(model.a)), -np.eye(len(model.a))])

    def names(model: Model) -> str:
        return ",".join(f"x{index + 1}" for index in range(len(model.a)))

    cases: list[tuple[str, list[str], tuple[Model, Array] | None, Callable[[], float] | None]] = [
        (
            "building, one property",
            hyb("verify", "building", "20"),
            (building, one(building)),
            partial(hylaa, building, 0.0051, STEP),
        ),
        (
            "building, all variables",
            hyb("reach", "building", "20", "--vars", names(building)),
            (building, every(building)),
            None,
        ),
        (
            "iss, one property",
            hyb("verify", "iss", "20", "--assert", "always -0.0007 <= y3 <= 0.0007"),
            (iss, one(iss)),
            partial(hylaa, iss, 0.0007, 0.1),
        ),
        (
            "iss, with a witness",
            hyb("verify", "iss", "20", "--assert", "always -0.0005 <= y3 <= 0.0005"),
            (iss, one(iss)),
            None,
        ),
        ("iss, all variables", hyb("reach", "iss", "20", "--vars", names(iss) + ",y1,y2,y3"), (iss, every(iss)), None),
        ("heat_1000", hyb("verify", "heat_1000", "40", "--assert", "always x_555 <= 0.02976"), None, None),
        ("beam", hyb("verify", "beam", "20", "--assert", "always x89 <= 2100"), None, None),
    ]
    print(f"{os.cpu_count()} cores, best of {arguments.runs}\n")
    print("| Case | `hyb` (s) | Memory (MB) | NumPy loop (s) | `hyb` / NumPy | Hylaa (s) |\n" + "| --- " * 6 + "|")
    for name, command, loop, peer in cases:
        # NumPy gets whichever of a dense and a sparse matrix suits it.
        use_sparse = loop is not None and numpy_loop(*loop, True) < numpy_loop(*loop, False)
        times = [(process(command), numpy_loop(*loop, use_sparse) if loop else 0.0) for _ in range(arguments.runs)]
        ours, theirs = map(min, zip(*times, strict=True))
        ratio = f"{theirs:.3f} | {ours / theirs:.2f}" if loop else " | "
        other = f"{peer():.1f}" if peer and not arguments.no_hylaa else ""
        print(f"| {name} | {ours:.3f} | {megabytes(command):.0f} | {ratio} | {other} |", flush=True)


if __name__ == "__main__":
    main()
