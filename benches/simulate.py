"""Times 1,000 runs of the water tank to time 200, beside SciPy's `solve_ivp` with events.

Usage: python benches/simulate.py [--hyb PATH] [--runs N]
"""

import random
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence

import numpy as np
from harness import ROOT, parser_for
from scipy.integrate import solve_ivp  # type: ignore[import-untyped]

HORIZON, DRAIN, SUPPLY, TRAVEL, LOW, HIGH, ERROR = 200.0, 0.02, 0.3, 4.0, 5.0, 8.0, 0.1
ROWS = np.linspace(0, HORIZON, 501)

Event = Callable[[float, Sequence[float]], float]


def crossing(index: int, value: float, direction: float) -> Event:
    """The event that ends a stay when a state passes a value."""

    def event(_: float, state: Sequence[float]) -> float:
        return state[index] - value

    vars(event).update(terminal=True, direction=direction)
    return event


def stay(
    start: float, state: list[float], rate: float, events: list[Event], tolerance: float
) -> tuple[float, list[float], int]:
    """Follows the level and the aperture to the first event. Gives the time, the state and the event, or -1."""

    def flow(_: float, values: Sequence[float]) -> list[float]:
        return [SUPPLY * values[1] - DRAIN * values[0], rate]

    rows = ROWS[np.searchsorted(ROWS, start) :]
    result = solve_ivp(flow, (start, HORIZON), state, events=events, t_eval=rows, rtol=tolerance, atol=tolerance / 100)
    for index, times in enumerate(result.t_events):
        if len(times):
            return float(times[0]), list(result.y_events[index][0]), index
    return HORIZON, list(result.y[:, -1]), -1


def tank(chance: random.Random, tolerance: float) -> None:
    """One run of the model's five flat locations, written by hand."""
    now, state, rate = 0.0, [chance.uniform(6, 7), chance.random()], chance.choice([-1, 1]) / TRAVEL
    while now < HORIZON:
        noise = chance.uniform(-ERROR, ERROR)
        is_filling = rate > 0 or (rate == 0 and state[1] > 0.5)
        events = [crossing(0, HIGH + noise, 1) if is_filling else crossing(0, LOW + noise, -1)]
        if rate:
            events.append(crossing(1, float(rate > 0), rate))
        now, state, event = stay(now, state, rate, events, tolerance)
        rate = 0.0 if event == 1 else (-1 if is_filling else 1) / TRAVEL


def main() -> None:
    parser = parser_for(__doc__, runs=1000)
    options = parser.parse_args()
    command = [options.hyb, "simulate", str(ROOT / "examples/water_tank.hyb"), "--horizon", "200"]
    command += ["--runs", str(options.runs), "--vars", "tank.level,valve.aperture"]
    ours = (float("inf"), 0.0)
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(5):
            start, used = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run([*command, "-o", f"{folder}/runs.csv"], check=True)
            ours = min(
                ours, (time.perf_counter() - start, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - used)
            )
    print(f"{'hyb, with its CSV':<28}{ours[0]:8.3f} s, {ours[1] / ours[0]:.1f} cores")
    for tolerance in (1e-10, 1e-6):
        start, chance = time.perf_counter(), random.Random(0)
        for _ in range(options.runs):
            tank(chance, tolerance)
        seconds = time.perf_counter() - start
        print(f"{f'SciPy, rtol {tolerance}':<28}{seconds:8.3f} s{seconds / ours[0]:8.1f}x")


if __name__ == "__main__":
    main()
