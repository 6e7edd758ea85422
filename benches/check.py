"""Times `hyb check` on generated models of 10,000 and 100,000 lines.

Usage: python benches/check.py [--hyb PATH] [--runs N]
"""

import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import parser_for, seconds

STAGE = """\
component Stage{i}(gain, limit = {limit}) {{
    input u;
    input event start;
    output x;
    output y = gain * x;
    output event done;
    controlled t: clock;

    init at idle and x = 0 and t = 0;
    invariant u <= 100;
    when u >= 100 do x := 0 goto idle;

    location idle {{
        flow x' = -x;
        upon start do t := 0 goto busy;
    }}

    location busy {{
        flow x' = u - {i} * x;
        invariant t <= limit;
        when t >= 1 emit done goto idle;
    }}
}}

"""


def ring(lines: int) -> str:
    """Distinct components, each with an invariant on its input, joined by variables and events."""
    count = lines // (STAGE.count("\n") + 3)
    parts = [STAGE.format(i=i, limit=2 + i % 5) for i in range(count)] + ["system Ring {\n"]
    for i in range(count):
        after = (i + 1) % count
        parts.append(f"    instance s{i}: Stage{i}(gain = 0.5);\n")
        parts.append(f"    connect s{i}.y -> s{after}.u;\n    connect s{i}.done -> s{after}.start;\n")
    return "".join(parts) + "}\n"


def wide(lines: int) -> str:
    """One component with very many coupled variables."""
    count = lines // 4
    body = (
        f"    output x{i};\n    init x{i} in [0, 1];\n    flow x{i}' = x{(i + 1) % count} - 2 * x{i};\n"
        f"    invariant x{i} <= 10;\n"
        for i in range(count)
    )
    return "system Wide {\n" + "".join(body) + "}\n"


def long(lines: int) -> str:
    """One component with very many locations."""
    count = lines // 5
    body = (
        f"    location l{i} {{\n        flow x' = {i} - x;\n        invariant t <= {1 + i % 7};\n"
        f"        when t >= 1 do t := 0 goto l{(i + 1) % count};\n    }}\n"
        for i in range(count)
    )
    head = "system Long {\n    output x;\n    controlled t: clock;\n    init at l0 and x = 0 and t = 0;\n"
    return head + "".join(body) + "}\n"


def main() -> None:
    arguments = parser_for(__doc__, runs=10).parse_args()
    check = [arguments.hyb, "check", "--deny-warnings"]
    shapes: list[Callable[[int], str]] = [ring, wide, long]
    print("| Model | 10,000 lines | 100,000 lines | Ratio |\n| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for shape in shapes:
            models = {lines: Path(folder, f"{lines}.hyb") for lines in (10_000, 100_000)}
            for lines, model in models.items():
                model.write_text(shape(lines))
            rounds = [[seconds([*check, str(model)]) for model in models.values()] for _ in range(arguments.runs)]
            small, large = (min(times) for times in zip(*rounds, strict=True))
            print(f"| {shape.__name__} | {small * 1e3:.0f} ms | {large * 1e3:.0f} ms | {large / small:.1f} |")


if __name__ == "__main__":
    main()
