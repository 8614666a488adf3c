"""Check a random generator as it runs. This one starts to repeat itself, with perfect counts.

python examples/generator_health.py
"""

import random

import streamentropy as se

BLOCK, FLOOR = 25_000, 7.5


def generator():
    """Blocks of random bytes, until a bug makes it reseed itself for every 5,000."""
    rng = random.Random(1)
    for _ in range(6):
        yield rng.randbytes(BLOCK)
    while True:
        yield b"".join(random.Random(2).randbytes(5_000) for _ in range(BLOCK // 5_000))


monitor = se.Estimator(alphabet=256, window=100_000)
for block in generator():
    monitor.update(block)
    now = monitor.estimate()
    print(f"{now.symbols:>7,} bytes: {now.entropy:.2f} bits; counts say {now.symbol_entropy:.2f}")
    if now.high < FLOOR:  # the whole interval, so that noise raises no alarm
        print(f"Unhealthy: at most {now.high:.2f} bits a byte")
        break
