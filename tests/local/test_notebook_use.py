"""Python as it is used in a notebook: columns, tuples, files, bins, tables and short displays."""

import inspect
import io
import re
import subprocess
import sys
from dataclasses import fields
from importlib.metadata import version
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import streamentropy as se
from streamentropy._core.settings import CHANGEABLE, NAMES
from streamentropy._local.files import Reading
from streamentropy._readers import ReadOptions
from tests.streaming import noise
from tests.support import assert_same

STATES = noise(3_000).tolist()
WALK = np.round(np.random.default_rng(0).normal(size=12_000).cumsum() % 5, 3)


@pytest.mark.parametrize(
    "column",
    [
        lambda values: np.array(values, float)[:, None],
        lambda values: np.ma.masked_invalid(np.array(values, float)[:, None]),
        lambda values: pd.DataFrame({"state": pd.array(values, "Int64")}),
    ],
    ids=["array", "masked", "frame"],
)
def test_a_column_is_its_values(column):
    values = [*STATES, None, *STATES[::-1]]
    assert se.estimate(column(values)) == se.estimate(values)


@pytest.mark.parametrize("form", [pd.Series, pd.Categorical, pd.CategoricalIndex, pd.DataFrame])
def test_the_ranges_that_pandas_cuts_are_tokens(form):
    ranges = pd.cut(pd.Series(WALK[:3_000]), [0, 1, 2, 4])  # those over 4 are missing
    texts = [None if pd.isna(each) else str(each) for each in ranges]
    assert se.estimate(form(ranges)) == se.estimate(texts)


@pytest.mark.parametrize("alphabet", [4, "tokens"])
@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, pd.NaT])
def test_a_live_stream_calls_each_kind_of_missing_value_that(alphabet, gap):
    with pytest.raises(se.InputError, match="position 1 is a missing value"):
        se.Estimator(alphabet).update([1, gap])


def test_tuples_are_tokens_in_evidence_too():
    table = pd.DataFrame({"verb": ["get", "put"] * 1_500, "code": np.array(STATES, float)})
    table.loc[table.code == 3, "code"] = np.nan  # each row then has a NaN of its own
    rows, texts = list(table.itertuples(index=False)), (table.verb + table.code.map(str)).tolist()
    assert se.estimate(rows) == se.estimate(texts)
    alert, *_ = se.Monitor("tokens").update([*rows, *[("get", np.int64(503))] * 100])
    assert set(alert.evidence[0]["symbols"]) == {("get", 503)}
    with pytest.raises(se.InputError, match=r"position 1 holds 0\.5, which is not a whole"):
        se.estimate([(1, 2), (1, 0.5)])


@pytest.mark.parametrize("mode", [None, "r", "rb"])
def test_a_file_is_read_with_the_readers_options(tmp_path, mode):
    def estimate(**options):
        if mode is None:
            return se.estimate(path, **options)
        with path.open(mode) as file:
            return se.estimate(file, **options)

    rows = (
        f"{state};{value}\n".replace(".", ",") for state, value in zip(STATES, WALK, strict=False)
    )
    (path := tmp_path / "rig.csv").write_text("state;level\n" + "".join(rows))
    assert estimate(column="state") == estimate(column=1) == se.estimate(STATES)
    for bins in 8, "auto", np.array([1, 2.5]):
        assert estimate(column="level", bins=bins) == se.estimate(WALK[:3_000], bins=bins)
    with pytest.raises(se.InputError, match=r"column=") as refusal:
        estimate()
    assert "--" not in str(refusal.value)


def test_a_file_open_as_text_is_its_lines_unless_it_is_of_a_known_format():
    lines = [f"{('GET /a', 'PUT /b', 'GET /c', 'GET /d')[state]}\n" for state in STATES]
    assert se.estimate(io.StringIO("".join(lines))) == se.estimate(lines)
    sequence = ">one\n" + "".join("ACGT"[state] for state in STATES)
    assert se.estimate(io.StringIO(sequence)) == se.estimate(STATES, alphabet=4)


def test_a_reading_option_needs_a_file():
    with pytest.raises(se.SettingsError, match=r"column is for a Path .* pathlib\.Path\(name\)"):
        se.estimate("rig.csv", column="level")
    with pytest.raises(se.SettingsError, match=r"table\[name\]"):
        se.estimate(pd.DataFrame({"level": STATES}), column="level")


def test_what_takes_no_file_says_what_does(tmp_path):
    with pytest.raises(se.InputError, match="only estimate and rolling read a file"):
        se.Estimator().update(tmp_path / "rig.csv")


@pytest.mark.parametrize("bins", [8, "auto", [1, 2.5]])
@pytest.mark.parametrize("flat", [0, 11_000])
def test_an_estimator_with_bins_equals_one_estimate_at_every_length(bins, flat):
    values, estimator = np.concatenate((np.ones(flat), WALK)), se.Estimator(bins=bins, depth=8)
    values[[5, -9_000]] = np.nan
    stops = [7, flat + 2_000, flat + 9_999, flat + 10_050, len(values)]
    for start, stop in zip([0, *stops], stops, strict=False):
        with pytest.raises(se.InputError):
            estimator.update([0.5, "refused"])
        estimator.update(values[start:stop])
        assert_same(estimator.estimate(), se.estimate(values[:stop], bins=bins, depth=8))


def test_rolling_gives_each_window_and_goes_into_a_table():
    estimates = se.rolling(WALK, 2_000, 3_000, bins=[1, 2.5])
    for estimate, stop in zip(estimates, range(3_000, 12_001, 3_000), strict=True):
        assert_same(estimate, se.estimate(WALK[:stop], window=2_000, bins=[1, 2.5]))
    assert list(pd.DataFrame(estimates).entropy) == [each.entropy for each in estimates]
    assert len(se.rolling(STATES, window=1_000)) == 30


@pytest.mark.parametrize("data", [STATES + [0] * 3_000, [0] * 500, []], ids=len)
def test_an_estimate_shows_itself_shortly(data):
    estimate = se.estimate(data)
    assert repr(estimate).startswith("Estimate(entropy=")
    assert len(repr(estimate)) < 150
    page = ElementTree.fromstring(estimate._repr_html_())
    assert f"{len(data):,} symbols" in "".join(page.itertext())
    if estimate.profile and estimate.entropy:
        tops = re.findall(r"V([\d.]+) h", page.find("svg/path").get("d"))
        assert np.corrcoef(np.array(tops, float), estimate.profile)[0, 1] < -0.999


def test_the_keywords_are_the_settings_and_the_readers_options():
    def names(function):
        return set(inspect.signature(function).parameters)

    for function in se.estimate, se.rolling, se.Estimator, se.Monitor, se.Client.stream:
        assert names(function) >= set(NAMES) == set(se.Settings.__annotations__)
    assert names(se.AsyncStream.configure) == {"self", "settings", *CHANGEABLE}
    options = {field.name for field in fields(ReadOptions)}
    assert set(Reading.__annotations__) == options - {"bins", "alphabet"}
    assert se.__version__ == version("streamentropy")


@pytest.mark.slow
def test_mypy_checks_the_settings(tmp_path):
    program = [
        "import streamentropy as se",
        "usual: se.Settings = {'window': 1_000, 'unit': 'nats'}",
        "stream: se.Stream = se.connect().stream('a', **usual)",
        "se.rolling([0.5], 100, bins=8, depth=4)[0].entropy",
        "se.Monitor(windw=5)",
        "se.estimate(b'', depth='deep')",
        "stream.configure(window=5)",
        "se.surprise([1], unit='bytes')",
    ]
    (file := tmp_path / "program.py").write_text("\n".join(program))
    command = [sys.executable, "-m", "mypy", file]
    found = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    assert re.findall(r":(\d+): error", found) == ["5", "6", "7", "8"], found
