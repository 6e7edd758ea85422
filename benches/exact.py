"""Times the exact engine beside PHAVerLite, on the ARCH-COMP instances that both can read.

Usage: python benches/exact.py --phaverlite BINARY --instances FOLDER [--hyb PATH] [--corpus PATH] [--runs N]

FOLDER is PHAVerLite's `ARCH-COMP/arch-comp22.tar.gz`, unpacked. Memory is measured by GNU time.
"""

import math
import subprocess
import time
from pathlib import Path

from harness import ROOT, parser_for

# Each family with its sizes, and the kind of polyhedra that PHAVerLite's own script chooses for it.
FAMILIES = {
    "FISCS": ("FISC", (4, 5), "Poly"),
    "FISCU": ("FISC", (4, 5), "Poly"),
    "ACCS": ("ACC", (5, 6), "Poly"),
    "ACCU": ("ACC", (5, 6), "Poly"),
    "DISC": ("DISC", (2, 3, 4, 5), "F_Poly"),
    "TTES": ("TTE", (5, 7), "F_Poly"),
}


def measure(command: list[str], status: int = 0) -> tuple[float, float]:
    """The seconds and the megabytes of one run, which must end with this status."""
    start = time.perf_counter()
    run = subprocess.run(["time", "-f", "%M", *command], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=False)
    if run.returncode != status:
        raise SystemExit(f"{command} ended with status {run.returncode}")
    return time.perf_counter() - start, int(run.stderr.split()[-1]) / 1024


def main() -> None:
    parser = parser_for(__doc__, runs=3)
    parser.add_argument("--phaverlite", required=True)
    parser.add_argument("--instances", type=Path, required=True)
    arguments = parser.parse_args()
    ratios = []
    print("| Instance | `hyb` (s) | MB | PHAVerLite (s) | MB | Ratio |")
    for family, (folder, sizes, kind) in FAMILIES.items():
        for size in sizes:
            name = f"{family}{size:02}"
            stem = arguments.instances / folder / name
            ours = [arguments.hyb, "verify", str(arguments.corpus / "benchmarks" / name / "model.xml")]
            theirs = [arguments.phaverlite, f"-p={kind}", "-v0", f"{stem}.pha", f"{stem}-UB{size:02}.cfg"]
            runs: list[tuple[tuple[float, float], tuple[float, float]]] = []
            while len(runs) < arguments.runs and sum(own[0] + peer[0] for own, peer in runs) < 5:
                runs.append((measure(ours, int(family.endswith("U"))), measure(theirs)))
            own, peer = min(run[0] for run in runs), min(run[1] for run in runs)
            ratios.append(peer[0] / own[0])
            print(f"| {name} | {own[0]:.3f} | {own[1]:.0f} | {peer[0]:.3f} | {peer[1]:.0f} | {ratios[-1]:.1f} |")
    print(f"geometric mean: {math.prod(ratios) ** (1 / len(ratios)):.1f}")
    seconds, megabytes = measure([arguments.hyb, "verify", str(ROOT / "examples/fischer.hyb"), "--set", "N=8"])
    print(f"fischer.hyb, N=8: {seconds:.2f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
