"""What several benchmarks share: their options, and measuring time and memory."""

import argparse
import importlib
import subprocess
import sys
import time
from pathlib import Path
from types import ModuleType

ROOT = Path(__file__).resolve().parent.parent


def parser_for(description: str | None, runs: int) -> argparse.ArgumentParser:
    """`--hyb`, `--corpus` and `--runs`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--hyb", default=str(ROOT / "target/release/hyb"))
    parser.add_argument("--corpus", type=Path, default=ROOT.parent / "shared/corpus")
    parser.add_argument("--runs", type=int, default=runs)
    return parser


def seconds(command: list[str], statuses: tuple[int, ...] = (0,)) -> float:
    """The wall time of a whole process, which must end with one of these statuses."""
    began = time.perf_counter()
    status = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False).returncode
    if status not in statuses:
        sys.exit(f"{command} ended with status {status}")
    return time.perf_counter() - began


def hylaa_modules() -> list[ModuleType]:
    """Hylaa's automata, settings, core, sets and linear programs. They have no type stubs."""
    names = ("hybrid_automaton", "settings", "core", "stateset", "lputil")
    return [importlib.import_module(f"hylaa.{name}") for name in names]


def megabytes(command: list[str]) -> float:
    """The peak memory of a process. A small Python starts it, since the count begins at the parent's size."""
    probe = "import os, sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
    result = subprocess.run([sys.executable, "-S", "-c", probe, *command], capture_output=True, text=True, check=True)
    return int(result.stdout.split()[-1]) / 1024
