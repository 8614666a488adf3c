"""An estimate's warnings in plain words."""

from ..._core.phrases import counted
from ..._core.results import MIN_POINTS, Estimate
from ..._core.settings import DEPTH_PER_SYMBOL, Settings

_WARNINGS = {
    "undersampled": (
        "There is too little data for patterns as long as these, so the rate is uncertain: "
        "go by the interval, which more data would narrow."
    ),
    "saturated": (
        "The data has patterns longer than the depth, so the rate may be far off: raise --depth "
        "until this warning goes."
    ),
    "repeats": (
        "Long stretches are copies of earlier ones. They add next to nothing to the rate, and the "
        "allowance for that is rough: go by the interval, or remove the copies to measure the rest."
    ),
    "periodic": (
        "The data comes in frames, and its symbols depend on more than their place in them, or the "
        "frames are too few to tell. The rate may be as low as the interval's lower end: give more "
        "frames, or measure each field by itself."
    ),
    "short_records": (
        "The records are shorter than the patterns in them, so the rate of an unbroken stream may "
        "be lower: go by the interval, or give longer records."
    ),
    "rare_symbols": (
        "Many symbols occur only once, so more are probably still unseen and the rate may read "
        "low. If they are ids or measurements, group them with --templates, --mask or --bins."
    ),
    "periodic_bias": (
        "These points have no symbol before them, so the rate rests on η alone, and η swings with "
        "the number of points here: give unbroken stretches longer than --depth, or use the weak "
        "metric."
    ),
    "shallow_depth": (
        "The depth is small for the weak metric on so many different symbols, which biases r and "
        f"η: use a --depth of {DEPTH_PER_SYMBOL} times their number, or the prefix metric."
    ),
}


def warning_sentences(estimate: Estimate, settings: Settings) -> list[str]:
    """A sentence for each warning. A short input is told how much it lacks."""
    return [
        _too_few(estimate, settings) if code == "too_few_points" else _WARNINGS.get(code, code)
        for code in estimate.warnings
    ]


def _too_few(estimate: Estimate, settings: Settings) -> str:
    lacking = MIN_POINTS - estimate.points
    if settings.window is not None and settings.window < MIN_POINTS:
        return f"An estimate needs {MIN_POINTS} points: set --window to that or more."
    depth, stride = settings.depth, settings.stride
    unbroken = max((estimate.symbols - depth) // stride + 1, 0)
    if estimate.points < unbroken:
        more = "more records, " * (stride == 1)  # enough short ones give a rate without points
        return (
            f"An estimate needs {MIN_POINTS} points and there are {estimate.points}, since a point "
            f"is {depth} symbols in a row with no gap or end of record among them: give {more}at "
            f"least {counted(lacking * stride, 'more symbol')} in long stretches, or a smaller "
            "--depth."
        )
    needed = depth + (MIN_POINTS - 1) * stride
    cause = "There is too little data" if estimate.symbols else "There is no data"
    return (
        f"{cause}: an estimate needs {counted(needed - estimate.symbols, 'more symbol')} "
        f"({needed:,} in all), and a good one 10,000 or more."
    )
