"""What goes to a coordinator and comes back. Importing this does not import Ray."""

from typing import Any, NamedTuple

from .._core.alerts.moves import Finding
from .._core.alerts.origin import Saved
from .._core.results import Estimate, Running

Call = tuple[Any, ...]  # the name of a method of `Coordinator`, and its arguments


class Counted(NamedTuple):
    """What came of counting a batch."""

    findings: list[Finding]
    resume_at: int
    alerts: Saved | None  # None if there was no batch
    estimate: Estimate | None  # the newest that was made
    running: Running | None
