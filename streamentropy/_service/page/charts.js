// The two charts, drawn in SVG at the size that they are shown.

const PAD = { left: 40, right: 8, top: 20, bottom: 22 };
const LABEL_WIDTH = 56;
const LEAST_LEAD = 7; // pixels from where a cause began to where its alert fired, however few the symbols

const scale = (from, to, start, end) => (value) =>
  start + ((value - from) / (to - from)) * (end - start);
const rule = (name, x1, y1, x2, y2) => shape("line", { class: name, x1, y1, x2, y2 });
const label = (name, x, y, anchor, text) =>
  shape("text", { class: name, x, y, "text-anchor": anchor }, text);

// Round values from `from` to `to`, at most about `count` of them.
function ticks(from, to, count, finest = 0) {
  const rough = Math.max((to - from) / count, finest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  const values = [];
  for (let n = Math.ceil(from / step); n * step <= to; n++) values.push(n * step);
  return { values, digits: Math.max(0, -Math.floor(Math.log10(step))) };
}

// Never so narrow that noise would look like news.
function rateRange(estimates, limits) {
  const rates = estimates.flatMap((e) => [e.low, e.high ?? e.entropy, e.symbol_entropy]).concat(limits);
  const [least, most] = [Math.min(...rates), Math.max(...rates)];
  const span = Math.max(most - least, 0.15 * most, 0.1);
  return [Math.max(most - 1.08 * span, 0), most + 0.08 * span];
}

// Where each alert's cause began, where it fired and where it resolved. What is not known is null.
function alertSpans(events, firing) {
  const spans = [];
  const open = new Map();
  const older = firing.filter(({ seq = 0 }) => seq < events[0]?.seq);
  for (const { type, kind, state, start, estimate } of [...older, ...events]) {
    if (type !== "alert") continue;
    if (state === "firing" || !open.has(kind)) {
      const fired = state === "firing" ? (estimate?.symbols ?? null) : null;
      spans.push({ kind, start: start ?? null, fired, resolved: null });
      open.set(kind, spans.at(-1));
    }
    if (state === "resolved") open.get(kind).resolved = estimate.symbols;
  }
  return spans;
}

// The symbols that the chart covers. While it has the stream's first event, it reaches back to every start.
function symbolRange(events, estimates, spans) {
  const last = events.at(-1)?.estimate.symbols ?? 0;
  const first = estimates.length > 1 ? estimates[0].symbols : 0;
  const starts = events[0]?.seq === 1 ? spans.map(({ start }) => start ?? first) : [];
  const earliest = Math.min(first, ...starts);
  return [earliest < first ? 0 : first, Math.max(last, 1)];
}

function rateAxis({ y, box, rates }) {
  const { values, digits } = ticks(...rates, 5);
  return values.flatMap((value) => [
    rule("grid", box.left, y(value), box.right, y(value)),
    label("", box.left - 7, y(value) + 4, "end", value.toFixed(digits)),
  ]);
}

function symbolAxis({ x, box, symbols }) {
  const { values } = ticks(...symbols, (box.right - box.left) / 75, 1);
  const inside = values.filter((value) => x(value) < box.right - 14);
  return inside.map((value) => label("", x(value), box.bottom + 16, "middle", COMPACT.format(value)));
}

function alertMarks({ x, box, symbols }, spans) {
  const [shades, lines, labels] = [[], [], []];
  const place = (count) => x(Math.max(count ?? 0, symbols[0]));
  const shade = (name, left, right) =>
    shape("rect", { class: name, x: left, y: box.top, width: Math.max(right - left, 0), height: box.bottom - box.top });
  for (const { kind, start, fired, resolved } of spans) {
    const at = place(fired);
    const inside = fired !== null && fired >= symbols[0];
    shades.push(shade("span", at, place(resolved ?? symbols[1])));
    if (inside && start !== null) {
      const began = Math.min(place(start), at - LEAST_LEAD);
      shades.push(shade("onset", began, at));
      if (start >= symbols[0]) lines.push(rule("began", began, box.top, began, box.bottom));
    }
    if (inside) lines.push(rule("fired", at, box.top - 3, at, box.bottom));
    const middle = Math.min(Math.max(at, box.left + LABEL_WIDTH / 2), box.right - LABEL_WIDTH / 2);
    // Where labels would overlap, firing alerts share one, and resolved ones give way.
    const last = labels.at(-1);
    const near = last && Math.abs(middle - last.middle) < LABEL_WIDTH;
    const text = inside ? kind : `← ${kind}`;
    if (near && last.firing && resolved === null) last.text += `, ${kind}`;
    else if (!near || !last.firing) labels.splice(labels.length - (near ? 1 : 0), 1, { middle, text, firing: resolved === null });
  }
  const named = labels.map(({ middle, text }) => {
    const half = 3.6 * text.length; // pixels, roughly
    return label("fired-label", Math.min(Math.max(middle, half), box.right - half), box.top - 7, "middle", text);
  });
  return [...shades, ...lines, ...named];
}

function curves({ x, y }, estimates) {
  const line = (field) =>
    estimates.map((e) => `${x(e.symbols).toFixed(1)},${y(e[field] ?? e.entropy).toFixed(1)}`);
  return [
    shape("polygon", { class: "band", points: [...line("high"), ...line("low").reverse()].join(" ") }),
    shape("polyline", { class: "naive", points: line("symbol_entropy").join(" ") }),
    shape("polyline", { class: "curve", points: line("entropy").join(" ") }),
  ];
}

// Draws the rate against symbols taken, and returns the function that places a symbol count.
function drawHistory(svg, { estimates, symbols, spans, settings, chosen }) {
  const { width, height } = svg.getBoundingClientRect();
  const box = { ...PAD, right: width - PAD.right, bottom: height - PAD.bottom };
  const x = scale(...symbols, box.left, box.right);
  const along = [...symbolAxis({ x, box, symbols }), ...alertMarks({ x, box, symbols }, spans)];
  if (!estimates.length) {
    const marks = spans.length ? [rule("grid", box.left, box.bottom, box.right, box.bottom), ...along] : [];
    svg.replaceChildren(...marks, label("", width / 2, height / 2, "middle", "No estimate yet"));
    return null;
  }
  const limits = ["below", "above"]
    .map((kind) => [kind, settings[`alert_${kind}`]])
    .filter(([, rate]) => rate !== null);
  const rates = rateRange(estimates, limits.map(([, rate]) => rate));
  const y = scale(...rates, box.bottom, box.top);
  const spot = chosen ?? estimates.at(-1);
  svg.replaceChildren(
    ...rateAxis({ y, box, rates }),
    ...along,
    ...curves({ x, y }, estimates),
    ...limits.flatMap(([kind, rate]) => [
      rule("limit", box.left, y(rate), box.right, y(rate)),
      label("limit-label", box.left + 4, y(rate) + (kind === "below" ? 13 : -5), "start", `${kind} ${rate}`),
    ]),
    ...(chosen ? [rule("cursor", x(spot.symbols), box.top, x(spot.symbols), box.bottom)] : []),
    shape("circle", { class: "dot", cx: x(spot.symbols), cy: y(spot.entropy), r: 4.5 }),
  );
  return x;
}

function drawProfile(svg, profile) {
  const { width, height } = svg.getBoundingClientRect();
  const tall = scale(0, Math.max(...profile, 0.1), 1, height);
  const pitch = (width + 2) / profile.length;
  svg.replaceChildren(
    ...profile.map((value, index) => {
      const place = { x: index * pitch, y: height - tall(value) };
      return shape("rect", { class: "bar", ...place, width: Math.max(pitch - 2, 0), height: tall(value), rx: 1.5 });
    }),
  );
}
