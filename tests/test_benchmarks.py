"""The benchmarks use mirdask's internals and do not run in CI, so a rename could break them."""

import subprocess
import sys

from tests.support.runs import ROOT, environment


def test_every_benchmark_can_be_imported():
    names = sorted(path.stem for path in (ROOT / "benchmarks").glob("[a-z]*.py"))
    assert "speed" in names
    code = "\n".join(f"import benchmarks.{name}" for name in names)
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=environment()
    )
    assert done.returncode == 0, done.stderr
