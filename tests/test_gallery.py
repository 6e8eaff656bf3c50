import ast
import runpy

import numpy as np
import pytest

import spatialnet as sn
import tessellations as ts

from helpers import ROOT

GALLERY = runpy.run_path(str(ROOT / "gallery" / "draw.py"))


@pytest.mark.parametrize("name", GALLERY["SCRIPTS"])
@pytest.mark.long
def test_a_script_draws_its_picture(name):
    picture = np.asarray(GALLERY["picture"](name, quick=True).convert("RGB"), int)
    assert (np.ptp(picture, axis=2) > 40).mean() > 0.003  # Empty axes have no colour.
    index = (ROOT / "gallery" / "README.md").read_text()
    assert f"({name}.py)" in index and f"(pictures/{name}.png)" in index
    assert (ROOT / "gallery" / "pictures" / f"{name}.png").stat().st_size < 120_000


@pytest.mark.parametrize("name", GALLERY["SCRIPTS"])
def test_a_script_uses_the_public_api_alone(name):
    exported = {"sn": [*sn.__all__, "__file__"], "ts": ts.__all__}
    for node in ast.walk(ast.parse(GALLERY["SCRIPTS"][name].read_text())):
        if isinstance(node, ast.Attribute):
            allowed = exported.get(getattr(node.value, "id", None))
            assert node.attr in allowed if allowed else node.attr == "__name__" or not node.attr.startswith("_")
        assert not (isinstance(node, ast.ImportFrom) and node.module.startswith(("spatialnet", "tessellations")))
