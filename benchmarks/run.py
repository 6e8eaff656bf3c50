"""Run the named benchmarks, or all, and print each ratio beside its target."""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent

if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py")):
        print(f"\n{name}", flush=True)
        subprocess.run([sys.executable, "-W", "ignore", HERE / f"bench_{name}.py"], check=True)
