"""Each example runs as a user would run it, and shows what it says it shows."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

from tests.serving import Server

EXAMPLES = Path(__file__).parents[2] / "examples"


def output_of(name, *args, **env):
    command = [sys.executable, EXAMPLES / name, *args]
    done = subprocess.run(command, capture_output=True, text=True, env={**os.environ, **env})
    assert done.returncode == 0, done.stderr
    return done.stdout


def rates_and_counts(text):
    found = re.findall(r"([\d.]+) bits.*counts say ([\d.]+)", text)
    return [float(rate) for rate, _ in found], [float(counts) for _, counts in found]


def test_generator_health():
    text = output_of("generator_health.py")
    rates, counts = rates_and_counts(text)
    assert min(rates[:6] + counts) > 7.9
    assert len(rates) == 7
    assert re.search("Unhealthy: .* repeated exactly what came 5,000 symbols earlier", text)


def test_log_events():
    text = output_of("log_events.py")
    rates, counts = rates_and_counts(text)
    assert max(rates[:3]) < 0.1 < 0.3 < min(rates[3:])
    assert set(counts) == {2.32}
    moves = re.findall(r"Line (\d+),\d+, (\w+)", text)
    assert moves == [("60", "firing"), ("80", "resolved")]
    assert re.search(r"expected: \w+ (job|row) #, ", text)


def test_genome():
    rates, counts = rates_and_counts(output_of("genome.py"))
    assert [rate < 1 for rate in rates] == [False] * 4 + [True] * 2 + [False] * 4
    assert min(counts) > 1.99


def test_genome_reads_a_file_with_gaps_and_lower_case(tmp_path):
    path = tmp_path / "two.fa"
    path.write_text(">one\n" + "acgtACGT\n" * 200 + ">two\n" + "N" * 10_000 + "\nAACC" * 200)
    assert rates_and_counts(output_of("genome.py", path)) == ([0, 0], [2, 1])


def test_the_notebook_plots_the_rate_and_marks_its_alert():
    notebook = nbformat.read(EXAMPLES / "measurements.ipynb", 4)
    nbclient.execute(notebook, cwd=EXAMPLES)
    (cell,) = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert len(cell.source.splitlines()) < 15
    said, plot = cell.outputs
    assert re.fullmatch(r"Since about symbol 3,(49|50)\d, .*\n", said.text)
    assert "image/png" in plot.data


@pytest.mark.ray
def test_subscriber(tmp_path):
    with Server(tmp_path, token="example") as server:
        text = output_of(
            "subscriber.py", STREAMENTROPY_URL=server.url, STREAMENTROPY_TOKEN="example"
        )
        assert server.request("GET", "/v1/streams") == (200, {"streams": []})
    alert, message = text.splitlines()[-2:]
    assert re.fullmatch(r"Alert: change is firing at 50,0\d\d symbols", alert)
    assert re.match(r"Since about symbol (49,99\d|50,000), `0[ 0]*` came", message)
