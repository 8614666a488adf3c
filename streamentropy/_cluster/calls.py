"""What goes to a coordinator and comes back. Importing this does not import Ray."""

from typing import TYPE_CHECKING, Any, NamedTuple

from .._core.alerts.moves import Finding
from .._core.alerts.origin import Saved
from .._core.encoding.batch import Batch
from .._core.results import Estimate, Running

if TYPE_CHECKING:
    from .._core.monitor import MonitoredStream

Call = tuple[Any, ...]  # the name of a method of `Coordinator`, and its arguments


class Counted(NamedTuple):
    """What came of counting a batch."""

    findings: list[Finding]
    resume_at: int
    alerts: Saved | None  # None if there was no batch
    estimate: Estimate | None  # the newest that was made
    running: Running | None


def count(stream: "MonitoredStream", batch: Batch | None, estimate: bool, running: bool) -> Counted:
    """Monitor a batch, and then give the estimate or the running statistics if asked."""
    findings, alerts = ([], None) if batch is None else stream.monitor_saving(batch)
    newest = findings[-1].estimate if findings else None
    if estimate and (newest is None or newest.symbols < stream.symbols):
        newest = stream.estimate()
    sums = stream.running() if running else None
    return Counted(findings, stream.resume_at, alerts, newest, sums)
