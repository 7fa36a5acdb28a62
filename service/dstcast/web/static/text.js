// Words, numbers and elements. Text from the server only ever becomes a text node.

export const HOUR_S = 3600;
export const LEVEL_NAMES = {
  quiet: "No storm",
  moderate: "Moderate storm",
  intense: "Intense storm",
  super: "Superstorm",
};
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

export const find = (selector) => document.querySelector(selector);
const shown = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `element("p.note", {title}, ...children)`. The attributes are optional; empty children are dropped. */
export function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) made.setAttribute(name, value);
  }
  made.append(...shown(children));
  return made;
}

/** Leaves the page alone when nothing has changed, so that a selection or a screen reader is not upset. */
export function fill(selector, ...children) {
  const target = find(selector);
  const fresh = element("div", ...children);
  const html = fresh.innerHTML;
  if (target.filledWith !== html) target.replaceChildren(...fresh.childNodes);
  target.filledWith = html;
}

export function table(headings, rows) {
  const head = element("thead", element("tr", headings.map((words) => element("th", words))));
  return element("table", head, element("tbody", rows));
}

export const cells = (...contents) => contents.map((content) => element("td", content));

export const iso = (time_s) => new Date(1000 * time_s).toISOString().replace(".000", "");
export const clock = (time_s) => iso(time_s).slice(11, 16);
export const stamp = (time_s) => `${iso(time_s).slice(0, 10)} ${clock(time_s)}`;
export const dayAndClock = (time_s) => `${day(time_s)} ${clock(time_s)}`;
export const hourSpan = (hour_s) => `${clock(hour_s)}–${clock(hour_s + HOUR_S)}`;

export function day(time_s) {
  const date = new Date(1000 * time_s);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

export function duration(seconds) {
  if (seconds < 2 * HOUR_S) return `${Math.round(seconds / 60)} min`;
  if (seconds < 72 * HOUR_S) return `${Math.round(seconds / HOUR_S)} h`;
  return `${Math.round(seconds / (24 * HOUR_S))} days`;
}

export function number(value, decimals = 0) {
  if (value == null) return "–";
  const digits = Math.abs(value).toFixed(decimals);
  return value < 0 && Number(digits) ? `−${digits}` : digits;
}

export const twoFigures = (value) => number(value, value >= 10 ? 0 : value >= 1 ? 1 : 2);

/** Never certain either way. */
export function percent(probability) {
  if (probability == null) return "–";
  return probability < 0.01 ? "<1%" : probability > 0.99 ? ">99%" : `${Math.round(100 * probability)}%`;
}

export const sentence = (words) => words.charAt(0).toUpperCase() + words.slice(1);

/** From a first time and a step: the middle of each of `count` intervals. */
export const middles = (first_s, step_s, count) =>
  Array.from({ length: count }, (_, index) => first_s + (index + 0.5) * step_s);
