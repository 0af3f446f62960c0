"""How long the commands that need no database take on a small input, against `likevekt check`. In CPU time."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

RUNS = 3
TARGET = 0.4
PRICES = "zone,start,end,price\nNO1,2026-11-04 10:00,2026-11-04 11:00,50\n"
FCR = "start,product,mw,hz\n" + "".join(f"2026-11-04 10:{minute:02},FCR-N,10,49.95\n" for minute in (0, 15, 30, 45))
CASES = Path(__file__).parent.parent / "tests" / "markets"


def run(folder: Path, *arguments: object) -> tuple[float, bytes]:
    """The least time of the runs, and what the command prints."""
    command, times = [sys.executable, Path(__file__).parent.parent / "manage.py", *map(str, arguments)], []
    environment = os.environ | {"LIKEVEKT_DATA_DIR": str(folder)}
    for _ in range(RUNS):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        printed = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout  # type: ignore[arg-type]
        times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return min(times), printed


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (prices := folder / "prices.csv").write_text(PRICES)
        (fcr := folder / "fcr.csv").write_text(FCR)
        times = {"read": run(folder, "read", prices)[0], "calc": run(folder, "calc", "fcr-energy", fcr)[0]}
        for market, cases in (("capacity", CASES / "clearing"), ("activation", CASES / "activation")):
            case = min(path for path in cases.rglob("cases/*.json") if not path.name.endswith(".result.json"))
            times[f"clear, {market}"], printed = run(folder, "clear", case)
            (result := folder / "result.json").write_bytes(printed)
            times[f"verify, {market}"] = run(folder, "verify", case, result)[0]
        check = run(folder, "check")[0]
    print(f"`likevekt check` takes {check:.2f} s. The target is at most {TARGET} times that\n")
    print("| command | s | times |\n|---|---|---|")
    for command, seconds in times.items():
        print(f"| {command} | {seconds:.2f} | {seconds / check:.2f} |")


if __name__ == "__main__":
    main()
