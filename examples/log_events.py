"""When did a log lose its order? Each line is reduced to its kind, and the kinds are the symbols.

python examples/log_events.py
"""

import random
import re

import streamentropy as se

rng = random.Random(1)
STEPS = ["accepted job {}", "locked row {}", "wrote row {}", "unlocked row {}", "finished job {}"]


def hour_of_log(races):
    """The lines of 4,000 jobs. A share of them, `races`, take their steps in any order."""
    for _ in range(4_000):
        steps = rng.sample(STEPS, len(STEPS)) if rng.random() < races else STEPS
        yield from (step.format(rng.randrange(10**6)) for step in steps)


monitor = se.Monitor(alphabet="tokens", window=60_000)
for hour, races in enumerate([0.01, 0.01, 0.01, 0.5, 0.01], start=9):
    for event in monitor.update(re.sub(r"\d+", "#", line) for line in hour_of_log(races)):
        if event.type == "alert":
            print(f"Line {event.estimate.symbols:,}, {event.state}: {event.message}")
            for each in event.evidence or []:
                pattern = ", ".join(each["symbols"])
                print(f"  {each['seen']:>4} times, {each['expected']:5.1f} expected: {pattern}")
    now = monitor.estimate()
    print(f"{hour:02}:00  {now.entropy:.2f} bits a line; counts say {now.symbol_entropy:.2f}")
