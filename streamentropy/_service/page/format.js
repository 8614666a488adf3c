// Numbers as words, and small DOM helpers. Data only ever reaches the page as text nodes.

const NONE = "–";
const COMPACT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 6 });

const fixed = (value, digits = 3) => value?.toFixed(digits) ?? NONE;
const whole = (value) => value.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const margin = (value) => (value == null ? NONE : `± ${whole(Number(value.toPrecision(3)))}`);
const interval = ({ low, high }) =>
  low == null ? NONE : `${fixed(low)} ${high == null ? "upwards" : `to ${fixed(high)}`}`;

// An expected count, rounded as in an alert's message.
const roughly = (count) =>
  count < 0.005 ? "0" : count >= 9.5 ? whole(Math.round(count)) : count.toFixed(count < 0.095 ? 2 : 1);

// Characters that would be unseen, or would act on their neighbours, as the escapes that messages use.
const visible = (text) =>
  text.replace(/(?! )[\p{C}\p{Z}]/gu, (letter) => {
    const code = letter.codePointAt(0);
    const [prefix, digits] = code < 0x100 ? ["x", 2] : code < 0x10000 ? ["u", 4] : ["U", 8];
    return `\\${{ 9: "t", 10: "n", 13: "r" }[code] ?? prefix + code.toString(16).padStart(digits, "0")}`;
  });

function ago(seconds) {
  if (seconds < 3) return "now";
  const units = [[86400, "day"], [3600, "hour"], [60, "minute"], [1, "second"]];
  const [size, unit] = units.find(([size]) => seconds >= size);
  return `${counted(Math.floor(seconds / size), unit)} ago`;
}

function clock(seconds) {
  const time = new Date(seconds * 1000);
  const today = time.toDateString() === new Date().toDateString();
  return today ? time.toLocaleTimeString() : time.toLocaleString();
}

// Unchanged text is left alone, which keeps a selection and keeps screen readers quiet.
function say(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function refill(node, children) {
  const text = children.map((child) => child.textContent).join("");
  if (node.textContent !== text) node.replaceChildren(...children);
}

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const tag = (name, attributes, ...children) =>
  filled(document.createElement(name), attributes, children);

const shape = (name, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
