"""A stream with its alerts: the one path from symbols to findings, in process or in an actor."""

from .alerts.firing import Alerts
from .alerts.moves import Finding
from .alerts.origin import NEW, Origin, Saved
from .encoding.batch import Batch
from .settings import Settings
from .shards.group import ShardGroup
from .stream import Stream

_PIECE = 1 << 19  # symbols at a time, all of which the alerts hold


class MonitoredStream(Stream):
    def __init__(
        self,
        settings: Settings,
        group: ShardGroup | None = None,
        origin: Origin = NEW,
        memory: int | None = None,
    ) -> None:
        super().__init__(settings, group, start=origin.start, memory=memory)
        self._alerts = Alerts(settings, origin.saved, origin.baseline)

    def monitor(self, batch: Batch) -> list[Finding]:
        """Feed. Returns each report, and each alert's move with the estimate at that symbol."""
        self.check_memory(batch)
        return [finding for piece in batch.pieces(_PIECE) for finding in self._monitor(piece)]

    def monitor_saving(self, batch: Batch) -> tuple[list[Finding], Saved]:
        """`monitor`, with what a restart from after this batch needs."""
        return self.monitor(batch), self.save_alerts()

    def save_alerts(self) -> Saved:
        return self._alerts.save()

    def fall_silent(self) -> list[Finding]:
        """Fire `silent`, unless it is firing. Whoever feeds the stream keeps the time."""
        return [Finding(self.estimate(), move) for move in self._alerts.fall_silent()]

    def configure(self, settings: Settings, past: Batch) -> list[Finding]:
        """Go on with another `every` or other alerts. `alert_unusual` learns from `past`."""
        self.settings, estimate = settings, self.estimate()
        return [
            Finding(estimate, move) for move in self._alerts.configure(settings, estimate, past)
        ]

    def replay_alerts(self, batch: Batch) -> None:
        """Bring saved alerts up to date. `feed` does the same for the window."""
        for piece in batch.pieces(_PIECE):
            self._alerts.replay(piece)

    def conclude(self) -> list[Finding]:
        """The estimate at the end of the input, which the thresholds judge too."""
        estimate = self.estimate()
        return [Finding(estimate, move) for move in (None, *self._alerts.judge(estimate))]

    def _monitor(self, batch: Batch) -> list[Finding]:
        alerts, findings = self._alerts, []
        early = alerts.thresholds.early(self.symbols, self.symbols + len(batch.symbols))
        moves = alerts.scan(batch)[::-1]
        for estimate in self.feed_reporting(batch, [*early, *(move.at for move in moves)]):
            scheduled = estimate.symbols % self.settings.every == 0
            if scheduled:
                findings.append(Finding(estimate))
            found = alerts.judge(estimate) if scheduled or estimate.symbols in early else []
            while moves and moves[-1].at == estimate.symbols:
                found.append(moves.pop())
            findings += [Finding(estimate, move) for move in found]
        return findings
