"""What several benchmarks share: their options, and measuring memory."""

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def parser_for(description: str | None, runs: int) -> argparse.ArgumentParser:
    """`--hyb`, `--corpus` and `--runs`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--hyb", default=str(ROOT / "target/release/hyb"))
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared/corpus")
    parser.add_argument("--runs", type=int, default=runs)
    return parser


def megabytes(command: list[str]) -> float:
    """The peak memory of a process. A small Python starts it, since the count begins at the parent's size."""
    probe = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
    result = subprocess.run([sys.executable, "-S", "-c", probe, *command], capture_output=True, text=True, check=True)
    return int(result.stdout.split()[-1]) / 1024
