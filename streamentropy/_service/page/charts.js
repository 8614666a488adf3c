// The two charts, drawn in SVG at the size that they are shown.

const PAD = { left: 40, right: 8, top: 20, bottom: 22 };
const LABEL_WIDTH = 52;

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
  const rates = estimates.flatMap((e) => [e.low, e.high, e.symbol_entropy]).concat(limits);
  const [least, most] = [Math.min(...rates), Math.max(...rates)];
  const span = Math.max(most - least, 0.15 * most, 0.1);
  return [Math.max(most - 1.08 * span, 0), most + 0.08 * span];
}

// When each alert was firing. An open end lies outside the events at hand.
function alertSpans(events, firing) {
  const spans = [];
  const open = new Map();
  for (const { type, kind, state, estimate } of events) {
    if (type !== "alert") continue;
    if (state === "firing" || !open.has(kind)) {
      spans.push({ kind, from: state === "firing" ? estimate.symbols : null, to: null });
      open.set(kind, spans.at(-1));
    }
    if (state === "resolved") open.get(kind).to = estimate.symbols;
  }
  const unseen = firing.filter((kind) => !open.has(kind));
  return spans.concat(unseen.map((kind) => ({ kind, from: null, to: null })));
}

function axes({ x, y, box, symbols, rates }) {
  const up = ticks(...rates, 5);
  const along = ticks(...symbols, (box.right - box.left) / 75, 1);
  const inside = along.values.filter((value) => x(value) < box.right - 14);
  return [
    ...up.values.flatMap((value) => [
      rule("grid", box.left, y(value), box.right, y(value)),
      label("", box.left - 7, y(value) + 4, "end", value.toFixed(up.digits)),
    ]),
    ...inside.map((value) => label("", x(value), box.bottom + 16, "middle", COMPACT.format(value))),
  ];
}

function alertMarks({ x, box, symbols }, spans) {
  const marks = [];
  let free = -Infinity; // labels that would overlap are left to the log below the chart
  for (const { kind, from, to } of spans) {
    const left = x(Math.max(from ?? 0, symbols[0]));
    const width = Math.max(x(to ?? symbols[1]) - left, 0);
    marks.push(shape("rect", { class: "span", x: left, y: box.top, width, height: box.bottom - box.top }));
    if (from === null) continue;
    marks.push(rule("fired", left, box.top - 2, left, box.bottom));
    const middle = Math.min(left, box.right - LABEL_WIDTH / 2);
    if (middle >= free) {
      marks.push(label("fired-label", middle, box.top - 7, "middle", kind));
      free = middle + LABEL_WIDTH;
    }
  }
  return marks;
}

function curves({ x, y }, estimates) {
  const line = (field) =>
    estimates.map((e) => `${x(e.symbols).toFixed(1)},${y(e[field]).toFixed(1)}`);
  return [
    shape("polygon", { class: "band", points: [...line("high"), ...line("low").reverse()].join(" ") }),
    shape("polyline", { class: "naive", points: line("symbol_entropy").join(" ") }),
    shape("polyline", { class: "curve", points: line("entropy").join(" ") }),
  ];
}

// Draws the rate against symbols taken, and returns the function that places a symbol count.
function drawHistory(svg, { estimates, spans, settings, chosen }) {
  const { width, height } = svg.getBoundingClientRect();
  if (!estimates.length) {
    svg.replaceChildren(label("", width / 2, height / 2, "middle", "No estimate yet"));
    return null;
  }
  const limits = ["below", "above"]
    .map((kind) => [kind, settings[`alert_${kind}`]])
    .filter(([, rate]) => rate !== null);
  const last = estimates.at(-1);
  const symbols = [estimates.length > 1 ? estimates[0].symbols : 0, last.symbols];
  const rates = rateRange(estimates, limits.map(([, rate]) => rate));
  const box = { ...PAD, right: width - PAD.right, bottom: height - PAD.bottom };
  const [x, y] = [scale(...symbols, box.left, box.right), scale(...rates, box.bottom, box.top)];
  const frame = { x, y, box, symbols, rates };
  const spot = chosen ?? last;
  svg.replaceChildren(
    ...axes(frame),
    ...alertMarks(frame, spans),
    ...curves(frame, estimates),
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
