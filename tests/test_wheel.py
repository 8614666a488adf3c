"""The wheel, installed away from the checkout, does the main job."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_wheel_compiles_once_and_estimates(tmp_path):
    site, data = tmp_path / "site", tmp_path / "random.bin"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps"]
    subprocess.run([*pip, "--no-build-isolation", "--target", site, ROOT], check=True)
    assert (site / "streamentropy/py.typed").exists()
    assert (site / "streamentropy/_service/page/index.html").exists()
    data.write_bytes(np.random.default_rng(0).bytes(50_000))
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    first, second = (
        subprocess.run(
            [sys.executable, "-m", "streamentropy", "estimate", "--json", data],
            cwd=site,
            env=env,
            capture_output=True,
            text=True,
            check=True,
        )
        for _ in range(2)
    )
    assert "Compiling" in first.stderr
    assert second.stderr == ""
    assert first.stdout == second.stdout
    assert json.loads(first.stdout)["entropy"] == pytest.approx(8, abs=0.05)
