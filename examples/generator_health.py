"""Check a random generator as it runs. This one starts to repeat itself, with perfect counts.

python examples/generator_health.py
"""

import random

import streamentropy as se

BLOCK = 25_000


def generator():
    """Blocks of random bytes, until a bug makes it reseed itself for every 5,000."""
    rng = random.Random(1)
    for _ in range(6):
        yield rng.randbytes(BLOCK)
    while True:
        yield b"".join(random.Random(2).randbytes(5_000) for _ in range(BLOCK // 5_000))


monitor = se.Monitor(alphabet=256, every=BLOCK)
events = (event for block in generator() for event in monitor.update(block))
for event in events:
    now = event.estimate
    print(f"{now.symbols:>7,} bytes: {now.entropy:.2f} bits; counts say {now.symbol_entropy:.2f}")
    if event.state == "firing":
        print(f"Unhealthy: {event.message}")
        break
