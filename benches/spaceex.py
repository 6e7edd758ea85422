"""Times reading a large SpaceEx model and writing a large flat one, beside Python's XML parser and Hyst.

Usage: python benches/spaceex.py [--hyb PATH] [--corpus PATH] [--runs N] [--hyst HYST.jar]
"""

import sys
import tempfile
from pathlib import Path

from harness import ROOT, megabytes, parser_for, seconds

PARSE = "import sys, xml.etree.ElementTree as tree; tree.parse(sys.argv[1])"


def best(commands: dict[str, list[str]], runs: int) -> dict[str, float]:
    """The least wall time of each command, over interleaved runs."""
    times = dict.fromkeys(commands, float("inf"))
    for _ in range(runs):
        for name, command in commands.items():
            times[name] = min(times[name], seconds(command))
    return times


def report(title: str, commands: dict[str, list[str]], runs: int) -> None:
    """Prints each time, and its ratio to the first."""
    times = best(commands, runs)
    first = next(iter(times.values()))
    print(title)
    for name, own in times.items():
        print(f"  {name:<28}{own:8.3f} s{own / first:8.1f}x")


def thermostats(count: int, folder: Path) -> list[str]:
    """`examples/rooms.hyb` as a SpaceEx network: its XML and cfg files."""
    variable = '<param name="{}" type="real" local="false" d1="1" d2="1" dynamics="any" />'
    room = (
        f'<component id="room">{variable.format("x")}{variable.format("k").replace("any", "const")}'
        '<location id="1" name="off"><invariant>x &gt;= 18</invariant><flow>x\' == -k*x</flow></location>'
        '<location id="2" name="on"><invariant>x &lt;= 22</invariant><flow>x\' == k*(50 - x)</flow></location>'
        '<transition source="1" target="2"><guard>x &lt;= 19</guard></transition>'
        '<transition source="2" target="1"><guard>x &gt;= 21</guard></transition></component>'
    )
    rooms = range(count)
    params = "".join(variable.format(f"x{i}") for i in rooms)
    bind = '<bind component="room" as="r{0}"><map key="x">x{0}</map><map key="k">{1}</map></bind>'
    binds = "".join(bind.format(i, (11 + i) / 100) for i in rooms)
    xml, cfg = folder / f"rooms{count}.xml", folder / f"rooms{count}.cfg"
    head = '<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">'
    xml.write_text(f'{head}{room}<component id="sys">{params}{binds}</component></sspaceex>')
    start = " & ".join(f"loc(r{i}) == off & x{i} == 20" for i in rooms)
    cfg.write_text(f'system = sys\ninitially = "{start}"\noutput-variables = "x0, x1"\n')
    return [str(xml), str(cfg)]


def main() -> None:
    parser = parser_for(__doc__, runs=3)
    parser.add_argument("--hyst", help="Hyst.jar, to flatten beside")
    arguments = parser.parse_args()
    hyb, circuit = arguments.hyb, str(arguments.corpus / "benchmarks/circuit_10913/model.xml")
    reading = {"hyb import": [hyb, "import", circuit], "ElementTree (XML only)": [sys.executable, "-c", PARSE, circuit]}
    report("circuit_10913", reading, arguments.runs)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for model, count in (("rooms", 10), ("rooms", 12), ("rooms", 14), ("rooms", 16), ("token_ring", 200)):
            source, flat = str(ROOT / f"examples/{model}.hyb"), str(folder / "flat.xml")
            commands = {"hyb compile": [hyb, "compile", source, "--set", f"N={count}", "-o", flat]}
            if arguments.hyst and count <= 12:
                output = ["-o", str(folder / "hyst.xml"), "-p", "flatten", "", "-t", "spaceex", ""]
                commands["Hyst"] = ["java", "-jar", arguments.hyst, "-i", *thermostats(count, folder), *output]
            report(f"{model}, N={count}", commands, 1 if "Hyst" in commands and count > 10 else arguments.runs)
            memory, size = megabytes(commands["hyb compile"]), Path(flat).stat().st_size / 1e6
            print(f"  hyb holds {memory:.0f} MB and writes {size:.1f} MB")


if __name__ == "__main__":
    main()
