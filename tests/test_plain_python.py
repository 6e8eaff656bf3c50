"""With NUMBA_DISABLE_JIT=1 every kernel runs as plain Python, and gives what its compiled form gives."""

import ast
import json
import os
import subprocess
import sys

import numpy as np
import pytest

from tessellations.geometry import cell_grid

import small_cases
from helpers import ROOT

DECORATORS = {"compiled", "nonallocating", "inlined"}
LEAST_COVERAGE = 0.9


def kernels(path):
    functions = (node for node in ast.parse(path.read_text()).body if isinstance(node, ast.FunctionDef))
    return [function.name for function in functions if DECORATORS & set(map(ast.unparse, function.decorator_list))]


@pytest.mark.long
def test_small_cases_of_every_model_with_coverage(tmp_path):
    coverage = [sys.executable, "-m", "coverage"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "COVERAGE_FILE": str(tmp_path / "data")}
    done = subprocess.run([*coverage, "run", small_cases.__file__], cwd=ROOT, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    plain = json.loads(done.stdout)
    for name, figures in small_cases.figures().items():
        assert plain[name] == pytest.approx(figures, rel=1e-9), name

    subprocess.run([*coverage, "json", "-q", "-o", tmp_path / "report.json"], cwd=ROOT, env=environment, check=True)
    files = json.loads((tmp_path / "report.json").read_text())["files"]
    lines = {
        f"{path}: {name}": file["functions"][name]["summary"]
        for path, file in files.items()
        for name in kernels(ROOT / path)
    }
    assert len(lines) > 150
    assert [name for name, count in lines.items() if not count["covered_lines"]] == []
    covered, statements = (sum(count[key] for count in lines.values()) for key in ("covered_lines", "num_statements"))
    print(f"{len(lines)} kernels, {covered / statements:.1%} of their lines")
    assert covered >= LEAST_COVERAGE * statements


def test_a_kernel_for_other_kernels_can_be_called_from_python():
    head, nodes = np.full(4, -1, np.int32), np.zeros((3, 2), np.int32)
    for node, cell in enumerate((2, 0, 2)):
        cell_grid.push(head, nodes, node, cell)
    assert head.tolist() == [1, -1, 2, -1]
    cell_grid.take_out(head, nodes, 2)
    assert head.tolist() == [1, -1, 0, -1]
