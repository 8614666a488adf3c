"""Seeded crashes of the service: `python -m benchmarks.crashes [--crashes N] [SCENARIO...]`.

A trial plays a scenario through the real store, registry and stream workers, with the coordinator
in the same process in place of Ray. That process is killed at a random step, again and again, until
the scenario is over. Nothing acknowledged may be lost or doubled, no event that was published may
change, and the events must be those of an undisturbed run, but for the timed extra estimates.

A seed fixes each kill's kind and number. Where that falls also depends on timing.
"""

import argparse
import random
import shutil
import sqlite3
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing
from itertools import count, pairwise
from pathlib import Path

import msgpack

import streamentropy as se
from streamentropy._core.warm import warm
from tests.support import assert_same

from .life import Doom, Life
from .scenarios import SCENARIOS, Scenario, Script

FIXTURES = Path(__file__).parents[2] / "tests/service/store"
LIVES = 10  # that a trial takes, roughly


class Trial:
    """All that producers and subscribers were told, over the lives of one store."""

    def __init__(self, scenario: Scenario, choose=lambda life: None) -> None:
        self.scenario, self.crashes = scenario, Counter()
        self.acknowledged = {name: each.acknowledged for name, each in scenario.scripts.items()}
        self.events, self.ends, self.steps = defaultdict(dict), {}, {}
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            if scenario.fixture:
                shutil.copy(FIXTURES / scenario.fixture, folder / "store.db")
            for number in count():
                life = Life(folder, folder / "log", doom := choose(number))
                killed, log = life.live(scenario, self.acknowledged)
                for what, *entry in log:
                    getattr(self, f"_note_{what}")(*entry)
                if not killed:
                    break
                self.crashes[doom.kind] += 1
            with closing(sqlite3.connect(folder / "store.db")) as store:
                assert store.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
                assert store.execute("PRAGMA foreign_key_check").fetchall() == []

    def outcome(self, name: str) -> dict:
        """What must not depend on crashes. On the way, its events are checked with its history."""
        estimate, firing, alerts, series = self.ends[name]
        events, script = self.events[name], self.scenario.scripts[name]
        first = min(events) if self.scenario.fixture else 1
        assert sorted(events) == list(range(first, max(events) + 1)), f"{name} lacks events"
        told = [msgpack.unpackb(events[seq]) for seq in sorted(events)]
        archived = [msgpack.unpackb(body) for seq, body in alerts if seq >= first]
        assert archived == [each for each in told if each.get("kind")], f"{name}: alerts differ"
        lengths = [each["estimate"]["symbols"] for each in told if not each.get("kind")]
        assert lengths == sorted(set(lengths)) == [row["symbols"] for row in series]
        return {"events": due(told, script), "estimate": estimate, "firing": firing}

    def _note_acknowledged(self, name: str, sendings: int) -> None:
        self.acknowledged[name] = max(self.acknowledged[name], sendings)

    def _note_event(self, name: str, seq: int, body: bytes) -> None:
        assert self.events[name].setdefault(seq, body) == body, f"event {seq} of {name} changed"

    def _note_end(self, name: str, *end) -> None:
        self.ends[name] = end

    def _note_steps(self, steps: dict[str, int]) -> None:
        self.steps = steps

    def _note_failed(self, text: str) -> None:
        raise AssertionError(text)


def due(events: list[dict], script: Script) -> list[dict]:
    """Less the timed extra estimates, and what depends on them."""
    every = script.settings["every"]
    kept = [each for each in events if each.get("kind") or each["estimate"]["symbols"] % every == 0]
    return [{**each, "seq": None, "time": None} for each in kept]


def undisturbed(scenario: Scenario) -> tuple[dict[str, int], dict[str, dict]]:
    """Its steps of each kind, and each stream's outcome. A `Monitor` must agree with a new one."""
    trial = Trial(scenario)
    outcomes = {name: trial.outcome(name) for name in scenario.scripts}
    for name, script in scenario.scripts.items():
        if script.whole:
            (symbols, ends), monitor, events = script.whole, se.Monitor(**script.settings), []
            for start, stop in pairwise([0, *ends]):
                events += monitor.update(symbols[start:stop]) + monitor.end_segment()
            events += monitor.update(symbols[ends[-1] if ends else 0 :])
            assert_same(outcomes[name]["events"], due([each.to_dict() for each in events], script))
            assert any(each.reason for each in events), f"no alert of {name} fires and resolves"
    return trial.steps, outcomes


def disturbed(scenario: Scenario, steps: dict[str, int], seed: int) -> Trial:
    """A migration is cut short twice. Every other kind of step is as likely as any."""
    rng, kinds = random.Random(seed), sorted({*steps, "replaying"} - {"migrating"})

    def choose(life: int) -> Doom | None:
        if scenario.fixture and life < 2:
            return Doom("migrating", rng.randint(1, steps["migrating"]))
        kind = rng.choice(kinds)
        most = max(2 * steps.get(kind, 0) // LIVES, 2)
        return Doom(kind, rng.randint(1, most)) if life < 3 * LIVES else None

    return Trial(scenario, choose)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=", ".join(SCENARIOS))
    parser.add_argument("--crashes", type=int, default=1_000, help="at least this many")
    parser.add_argument("--seed", type=int, default=0, help="of the first trial")
    args = parser.parse_args()
    if unknown := set(args.scenarios) - SCENARIOS.keys():
        parser.error(f"no such scenario: {', '.join(unknown)}")
    names, began, crashes, known = args.scenarios or list(SCENARIOS), time.time(), Counter(), {}
    warm("prefix", alerts=True)  # once, and not in every child
    warm("weak")
    for number in count():
        if crashes.total() >= args.crashes and number >= len(names):
            break
        name, seed = names[number % len(names)], args.seed + number
        try:
            if name not in known:
                known[name] = (scenario := SCENARIOS[name](), *undisturbed(scenario))
            scenario, steps, outcomes = known[name]
            trial = disturbed(scenario, steps, seed)
            for stream, expected in outcomes.items():
                assert_same(trial.outcome(stream), expected, stream)
        except AssertionError:
            print(f"Failed: {name} --seed {seed} --crashes 1", file=sys.stderr)
            raise
        crashes += trial.crashes
    print(f"{crashes.total():,} crashes in {number} trials and {time.time() - began:.0f} s, while:")
    for kind, times in crashes.most_common():
        print(f"  {kind:<14} {times:>5}")
    print("Nothing acknowledged was lost or doubled, and the events were the same.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
