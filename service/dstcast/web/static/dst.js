// Dst against time: the leading forecast, every model, and the storm outlook.

import { Chart, Gallery, colour, spanOf } from "./chart.js";
import { HOUR_S, LEVEL_NAMES, cells, clock, dayAndClock, element, fill, find, middles, number, percent, table } from "./text.js";

const HORIZONS = 6;
const BAND_ROOM = 1.5;
const main = new Chart(find("#dst .chart"));
const models = new Gallery(find("#models .charts"));
const outlookChart = new Chart(find("#outlook .chart"));

function axis(view, hours = view.hours + HORIZONS) {
  const x = [view.start_s, view.start_s + hours * HOUR_S];
  return { time_s: middles(view.start_s, HOUR_S, hours), x, now_s: view.as_of_s };
}

function levelRules({ levels_nt }) {
  const levels = Object.entries(levels_nt);
  const rules = levels.map(([level, value]) => ({ value, label: LEVEL_NAMES[level], stroke: colour(level) }));
  return [{ value: 0, stroke: colour("edge") }, ...rules];
}

const observedLine = (view, look) => ({ label: "quick-look", values: view.dst.trusted_nt, stroke: colour("ink"), ...look });

/** Values for consecutive hours from `first_s`, in their places on the view's axis. */
function placed(view, first_s, values) {
  const offset = (first_s - view.start_s) / HOUR_S;
  return offset >= 0 ? [...Array(offset).fill(null), ...values] : values.slice(-offset);
}

export function drawDst(view) {
  const { forecast, dst } = view;
  const rows = forecast?.rows ?? [];
  const column = (name) => (rows.length ? placed(view, rows[0].valid_at, rows.map((row) => row[name])) : []);
  const band = (label, low, high) => ({ label, low: column(low), high: column(high), fill: colour("band") });
  const isLeading = ({ model, mode }) => model === rows[0]?.model && mode === rows[0]?.mode;
  const others = view.models.filter((one) => !isLeading(one) && one.mode === "extrapolation");
  const earlier = view.models.find(isLeading)?.past_nt.slice(0, view.hours) ?? [];
  const roomy = find("#dst .chart").clientWidth / view.hours > 9;
  const lines = [dst.trusted_nt, dst.hindsight_nt, column("dst_nt")];
  // In a great storm the band would flatten everything else. The table has its edges.
  const floor_nt = BAND_ROOM * spanOf([0, -100], ...lines)[0];
  main.draw({
    ...axis(view),
    y: spanOf([15, -62], ...lines, column("q95_nt"), column("q05_nt").map((nt) => Math.max(nt, floor_nt))),
    nowLabel: view.past ? "then" : "now",
    rules: levelRules(view),
    bands: [band("90% band", "q05_nt", "q95_nt"), band("50% band", "q25_nt", "q75_nt")],
    series: [
      ...others.map((one) => ({ values: one.newest_nt, stroke: colour("other"), width: 1 })),
      { label: `as forecast at ${view.horizon_h} h`, values: earlier, stroke: colour("forecast"), width: 1.25, dash: [4, 3] },
      { label: "SWPC Geospace", values: dst.geospace_nt, stroke: colour("simulation"), dash: [5, 3] },
      { label: "known today", values: dst.hindsight_nt, stroke: colour("ink"), width: 0, dots: roomy ? 9 : 5, hollow: true },
      { label: "rejected", values: dst.rejected_nt, stroke: colour("simulation"), width: 0, dots: 8, hollow: true },
      observedLine(view, { width: 2.5, dots: roomy ? 6 : 0 }),
      { label: "forecast", values: column("dst_nt"), stroke: colour("forecast"), width: 3.5, dots: roomy ? 8 : 0 },
    ],
  });
  const has = (values) => values.some((value) => value != null);
  fill("#dst .key",
    element("span.line.observed", "quick-look"),
    has(dst.hindsight_nt) && element("span.dot.hollow", "known today"),
    has(dst.rejected_nt) && element("span.dot.hollow.rejected", "rejected"),
    rows.length > 0 && element("span.line.forecast", "forecast"),
    has(column("q05_nt")) && element("span.band", "50% and 90%"),
    has(earlier) && element("span.line.earlier", `as forecast at ${view.horizon_h} h`),
    has(dst.geospace_nt) && element("span.line.simulation", "SWPC Geospace"),
    others.length > 0 && element("span.line.other", "other models"));
  drawHorizons(view, rows);
}

function drawHorizons({ forecast, levels_nt }, rows) {
  find("#horizons").hidden = !rows.length;
  find("#horizons").classList.toggle("stale", Boolean(forecast?.stale));
  const levels = rows[0]?.p_below_50 == null ? [] : Object.entries(levels_nt);
  const banded = rows[0]?.q05_nt != null;
  const chance = (row, [level, level_nt]) => {
    const probability = row[`p_below_${-level_nt}`];
    return element(`td.${level}.${probability >= 0.5 ? "likely" : probability < 0.05 ? "note" : ""}`, percent(probability));
  };
  const headings = ["Hour", "Dst", ...(banded ? ["90% band"] : []), ...levels.map(([, nt]) => `≤ ${number(nt)}`)];
  fill("#horizons", table(headings, rows.map((row) => element("tr",
    cells(clock(row.valid_at), element("b", number(row.dst_nt))),
    banded && cells(`${number(row.q05_nt)} to ${number(row.q95_nt)}`),
    levels.map((level) => chance(row, level))))));
}

export function drawModels(view) {
  find("#models").hidden = !view.models.length;
  // One scale for all, which a runaway model may leave.
  const y = spanOf([15, -40], view.dst.trusted_nt, view.forecast?.rows.map((row) => row.dst_nt) ?? []);
  y[0] *= 1.2;
  const states = new Map(view.health.models.map((part) => [part.name, part]));
  const names = [...new Set(view.models.map((one) => one.model))];
  const rules = [{ value: 0, stroke: colour("edge") }];
  const scene = (series) => ({ ...axis(view), y, rules, series: [...series, observedLine(view, { width: 2 })] });
  const ink = ({ mode }) => colour(mode === "simulation" ? "simulation" : "forecast");
  const dash = ({ mode }) => (mode === "simulation" ? [5, 3] : undefined);
  const together = view.models.map((one) => {
    const values = one.past_nt.map((value, at) => value ?? one.newest_nt[at]);
    return { values, stroke: `${ink(one)}88`, width: 1, dash: dash(one) };
  });
  const apart = names.map((name) => {
    const series = view.models.filter((one) => one.model === name).reverse().flatMap((one) => [
      { label: one.mode, values: one.past_nt, stroke: ink(one), dash: dash(one) },
      { label: `newest ${one.mode}`, values: one.newest_nt, stroke: ink(one), width: 0, dots: 4 },
    ]);
    const part = states.get(name);
    const trouble = part && part.state !== "ok" && element("span.caution", { title: part.detail }, part.state);
    return { key: name, caption: [element("b", name), trouble], scene: scene(series) };
  });
  models.draw([{ key: "", caption: [element("b", "All together")], scene: scene(together) }, ...apart]);
}

export function drawOutlook(view) {
  const { outlook, forecast } = view;
  find("#outlook .chart").hidden = !outlook;
  if (!outlook) {
    const words = !forecast || forecast.stale ? "There is no current forecast." : "None. Valdivia's model gives one while a storm is in progress.";
    return fill("#outlook .body", element("p.note", words));
  }
  const fact = (name, value) => element("div", element("dt", name), element("dd", value));
  fill("#outlook .body",
    outlook.severe_warning && element("p.banner.warning", "Severe-storm warning: successive paths have failed to converge."),
    element("dl",
      fact(outlook.peak_at < outlook.path_starts_at ? "Peak, passed" : "Expected peak", `${number(outlook.peak_nt)} nT, ${dayAndClock(outlook.peak_at)}`),
      fact("Back above −50 nT", outlook.recovery_at ? dayAndClock(outlook.recovery_at) : `not within ${outlook.path_nt.length} h`),
      fact("Change from the last path", outlook.convergence_nt == null ? "–" : `${number(outlook.convergence_nt)} nT`)),
    element("p.note", `Model ${outlook.model}, from the course of Dst alone. The shading is the expected error.`));
  const shifted = (sign) => placed(view, outlook.path_starts_at, outlook.path_nt.map((nt, at) => nt + sign * outlook.error_nt[at]));
  outlookChart.draw({
    ...axis(view, view.hours + outlook.path_nt.length),
    y: spanOf([15, -62], view.dst.trusted_nt, shifted(-1)),
    rules: levelRules(view).map((rule) => ({ ...rule, label: rule.label && " " })),
    bands: [{ label: "expected error", low: shifted(-1), high: shifted(1), fill: colour("band") }],
    series: [observedLine(view, { width: 2 }), { label: "outlook", values: shifted(0), stroke: colour("forecast"), width: 2.5 }],
  });
}
