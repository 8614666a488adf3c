"""A result as HTML, for notebooks. It takes their colours, and loads nothing."""

from collections.abc import Sequence
from html import escape

from .phrases import number_text

_WIDTH, _HEIGHT, _MARGIN, _PAD = 384, 72, 52, 8  # pixels


def card(headline: str, details: str, profile: Sequence[float] | None, unit: str) -> str:
    lines = f"<div><b>{escape(headline)}</b></div><div>{escape(details)}</div>"
    return f"<div>{lines}{_chart(profile, escape(unit)) if profile else ''}</div>"


def _chart(profile: Sequence[float], unit: str) -> str:
    """The scale starts at 0, so that noise does not look like a change."""
    low, high = min(0.0, *profile), max(*profile, 1e-6)
    step, base, right = _WIDTH / len(profile), _PAD + _HEIGHT, _MARGIN + _WIDTH
    heights = (base - _HEIGHT * (value - low) / (high - low) for value in profile)
    line = " ".join(f"V{y:.1f} h{step:.1f}" for y in heights)
    title = f"mean surprise along the window, in {unit}"
    labels = [
        (_MARGIN - 6, _PAD + 4, "end", number_text(high)),
        (_MARGIN - 6, base + 4, "end", f"{low:.2g}"),
        (_MARGIN, base + 15, "start", "oldest"),
        (_MARGIN + _WIDTH // 2, base + 15, "middle", title),
        (right, base + 15, "end", "newest"),
    ]
    texts = "".join(f'<text x="{x}" y="{y}" text-anchor="{a}">{t}</text>' for x, y, a, t in labels)
    return (
        f'<svg width="{right + _PAD}" height="{base + 20}" role="img" aria-label="{title}" '
        'font-size="11" fill="currentColor">'
        f'<path d="M{_MARGIN} {base} {line} V{base} Z" fill="#3b82f6" fill-opacity="0.2" '
        f'stroke="#3b82f6"/>{texts}</svg>'
    )
