"""Times `hyb lsp` from an edit to its diagnostics, and follows its memory over many edits.

Usage: python benches/editor.py [--hyb PATH] [--runs N]
Memory is read from /proc, so it needs Linux.
"""

import json
import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

from harness import ROOT, parser_for

from check import long, ring, wide

URI = "file:///unsaved/model.hyb"


class Editor:
    """One server, with one open document."""

    def __init__(self, hyb: str, text: str) -> None:
        self.server = subprocess.Popen([hyb, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.version = 0
        self.send({"id": 0, "method": "initialize", "params": {"capabilities": {}}})
        document = {"uri": URI, "languageId": "hyb", "version": 0, "text": text}
        self.send({"method": "textDocument/didOpen", "params": {"textDocument": document}})
        self.diagnostics()

    def send(self, message: dict[str, Any]) -> None:
        assert self.server.stdin
        content = json.dumps({"jsonrpc": "2.0", **message}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(content), content))
        self.server.stdin.flush()

    def diagnostics(self) -> list[Any]:
        """Waits for those of the current version."""
        assert self.server.stdout
        while True:
            length = int(self.server.stdout.readline().split()[1])
            params = json.loads(self.server.stdout.read(length + 2)).get("params", {})
            if params.get("version") == self.version:
                return list(params["diagnostics"])

    def edit(self) -> float:
        """Types a comment at the top, so that the whole check runs, and gives the seconds it took."""
        self.version += 1
        place = {"start": {"line": 0, "character": 0}, "end": {"line": int(self.version > 1), "character": 0}}
        change = {"range": place, "text": f"// edit {self.version}\n"}
        params = {"textDocument": {"uri": URI, "version": self.version}, "contentChanges": [change]}
        start = time.perf_counter()
        self.send({"method": "textDocument/didChange", "params": params})
        assert not self.diagnostics()
        return time.perf_counter() - start

    def megabytes(self) -> float:
        status = Path(f"/proc/{self.server.pid}/status").read_text()
        return int(status.split("VmRSS:")[1].split()[0]) / 1024

    def close(self) -> None:
        self.server.communicate()


def main() -> None:
    parser = parser_for(__doc__, runs=30)
    arguments = parser.parse_args()
    hyb = arguments.hyb
    tank = (ROOT / "examples/water_tank.hyb").read_text()
    models = {"water tank": tank} | {f"{shape.__name__}, 10,000 lines": shape(10_000) for shape in (ring, wide, long)}
    print("| Model | Median | Slowest |\n| --- | --- | --- |")
    for name, text in models.items():
        editor = Editor(hyb, text)
        times = [editor.edit() for _ in range(arguments.runs)]
        print(f"| {name} | {statistics.median(times) * 1e3:.1f} ms | {max(times) * 1e3:.1f} ms |")
        editor.close()
    editor = Editor(hyb, tank)
    for count in range(1, 10_001):
        editor.edit()
        if count in (100, 1_000, 10_000):
            print(f"After {count} edits of the water tank: {editor.megabytes():.1f} MB")
    editor.close()


if __name__ == "__main__":
    main()
