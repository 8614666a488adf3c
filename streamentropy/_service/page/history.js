// What a card has of its stream's series and alerts, and the part of them that a span shows.
// A span is a number of seconds up to now, or null for the newest estimates by their symbols.

const NEWEST_ROWS = 500;
const MOST_ROWS = 6000; // after which they are fetched anew, as the service has thinned them
const MOST_ALERTS = 10000;
const LEAST_SECONDS = 10;

class History {
  rows = [];
  alerts = [];
  #seq = 0; // the stream's newest event when it was last asked
  #span;

  lacks(stream, span) {
    return stream.last_seq > this.#seq || (span !== this.#span && stream.last_seq > 0);
  }

  async catchUp(get, stream, span, now) {
    const path = `v1/streams/${encodeURIComponent(stream.name)}`;
    const kept = span === this.#span && this.rows.length < MOST_ROWS ? this.rows : [];
    const oldest = span === null ? 0 : now - span;
    const last = kept.at(-1) ?? { time: oldest, symbols: -1 };
    const [{ series }, { events }] = await Promise.all([
      get(`${path}/series?since=${last.time}`),
      get(`${path}/alerts?after=${this.alerts.at(-1)?.seq ?? 0}`),
    ]);
    const rows = kept.concat(series.filter(({ symbols }) => symbols > last.symbols));
    this.rows = span === null ? rows.slice(-NEWEST_ROWS) : rows.filter(({ time }) => time >= oldest);
    this.alerts = this.alerts.concat(events).slice(-MOST_ALERTS);
    [this.#seq, this.#span] = [stream.last_seq, span];
  }

  // What to draw. Places along the chart are Unix times or, with no span, counts of symbols.
  view(stream, now) {
    const timed = this.#span != null;
    const range = timed ? this.#times(stream, now) : this.#counts();
    const placed = this.rows.map((row) => ({ ...row, at: timed ? row.time : row.symbols }));
    const estimates = placed.filter(({ at, entropy }) => entropy !== null && at >= range[0]);
    const spans = this.#episodes(firingAlerts(stream)).map(({ kind, fired, resolved }) => {
      const place = (event) => (timed ? event?.time : event?.estimate?.symbols) ?? null;
      const start = fired?.start ?? null;
      return { kind, start: timed && start !== null ? this.#timeOf(fired, stream) : start, fired: place(fired), resolved: place(resolved) };
    });
    return { timed, range, estimates, spans: spans.filter(({ resolved }) => resolved === null || resolved >= range[0]) };
  }

  // A young stream fills the chart. The service gives `now` in whole seconds, rounded down.
  #times({ created }, now) {
    const end = Math.max(now + 1, this.rows.at(-1)?.time ?? 0, this.alerts.at(-1)?.time ?? 0);
    const first = Math.min(this.rows[0]?.time ?? created, this.alerts[0]?.time ?? end);
    const start = Math.max(end - this.#span, created > end - this.#span ? first : 0);
    return [start, Math.max(end, start + LEAST_SECONDS)];
  }

  #counts() {
    const last = Math.max(this.rows.at(-1)?.symbols ?? 1, this.alerts.at(-1)?.estimate.symbols ?? 1, 1);
    return [this.rows.length < NEWEST_ROWS ? 0 : this.rows[0].symbols, last];
  }

  // Each alert's two events, either of which may be unknown.
  #episodes(firing) {
    const [episodes, open] = [[], new Map()];
    const older = firing.filter(({ seq = 0 }) => seq < (this.alerts[0]?.seq ?? 1));
    for (const event of [...older, ...this.alerts]) {
      const fires = event.state === "firing";
      if (fires || !open.has(event.kind)) {
        episodes.push({ kind: event.kind, fired: fires ? event : null, resolved: null });
        open.set(event.kind, episodes.at(-1));
      }
      if (!fires) open.get(event.kind).resolved = event;
    }
    return episodes;
  }

  // When the symbol came at which an alert's cause began, judging by the estimates around it.
  #timeOf({ start, time, estimate }, { created }) {
    let [low, high] = [0, this.rows.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.rows[middle].symbols < start) low = middle + 1;
      else high = middle;
    }
    const before = this.rows[low - 1] ?? { symbols: 0, time: created };
    const after = this.rows[low]?.time < time ? this.rows[low] : { symbols: estimate.symbols, time };
    const share = after.symbols > before.symbols ? (start - before.symbols) / (after.symbols - before.symbols) : 0;
    return Math.min(before.time + share * (after.time - before.time), time);
  }
}
