"""Entropy along a genome, which dips at repeats that base counts do not show.

    python examples/genome.py [FASTA]

Without a file it makes a sequence with a tandem repeat from base 40,000 to 60,000.
"""

import random
import re
import sys
from pathlib import Path

import streamentropy as se

STRETCH = 10_000


def made_up():
    rng = random.Random(1)
    unit = rng.sample("ACGT" * 43, 172)
    repeat = [rng.choice("ACGT") if rng.random() < 0.05 else base for base in unit * 117]
    bases = rng.choices("ACGT", k=40_000) + repeat[:20_000] + rng.choices("ACGT", k=40_000)
    return ">made-up\n" + "".join(bases)


fasta = Path(sys.argv[1]).read_text() if len(sys.argv) > 1 else made_up()
for record in re.split(r"^>", fasta, flags=re.MULTILINE)[1:]:
    name, _, lines = record.partition("\n")
    sequence = "".join(lines.split()).upper()
    print(ascii(name))
    for start in range(0, len(sequence), STRETCH):
        # None, for an unknown base, is a gap that no pattern may span.
        bases = [base if base in "ACGT" else None for base in sequence[start : start + STRETCH]]
        found = se.estimate(bases, depth=32)
        if found.entropy is not None:
            figures = f"{found.entropy:.2f} bits a base; counts say {found.symbol_entropy:.2f}"
            print(f"{start:>11,}  {figures}  {'#' * round(15 * found.entropy)}")
