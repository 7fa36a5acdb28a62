// The coming peaks at the centre's own places, and the ten-minute RMS below them.

import { Gallery, colour } from "./chart.js";
import { drawMap, urgency } from "./map.js";
import { cells, clock, duration, element, fill, find, middles, percent, sentence, table, twoFigures } from "./text.js";

const peakCharts = new Gallery(find("#ground > .beside .charts"));
const rmsCharts = new Gallery(find("#ground-rms .charts"));
export const QUANTITIES = { dx_nt_min: ["ΔX", "nT/min"], dy_nt_min: ["ΔY", "nT/min"], gic_a: ["GIC", "A"] };
const KINDS = {
  transformer: { heading: "Most exposed", name: "GIC", unit: "A/phase" },
  meter: { heading: "Meter", name: "GIC", unit: "A" },
  place: { heading: "Place", name: "dB/dt", unit: "nT/min" },
};
const LISTED = 8;
const FLOOR = 0.01;

const plotted = (values) => values.map((value) => (value == null ? null : Math.max(value, FLOOR)));
const ofKind = (peaks, kind) => (peaks?.places ?? []).filter((place) => place.kind === kind);
const staleBadge = (what, age_s) => element("b.badge.old", `Stale: the newest ${what} is ${duration(age_s)} old`);

/** Nobody scrolls a wall screen, so the worst figures are on its first part too. */
function drawWorst({ stale, peaks }) {
  const heading = element("h2", "On the ground", !stale && peaks && `, next ${peaks.within_min[0]} min`);
  if (stale || !peaks) return fill("#ground-now", heading, element("p.caution", "The forecast is stale."));
  const [current] = peaks.places.filter(({ kind }) => kind !== "place");
  const facts = [ofKind(peaks, "place")[0], current].filter(Boolean).map(({ kind, place, median, doubts }) =>
    element(doubts.length ? "p.caution" : "p",
      element("span", `Peak ${KINDS[kind].name}, ${place}`, doubts.length > 0 && " (in doubt)"),
      element("b", `${twoFigures(median)} ${KINDS[kind].unit}`)));
  fill("#ground-now", heading, facts);
}

function drawTables(peaks) {
  const tables = Object.entries(KINDS).map(([kind, { heading, unit }]) => {
    const rows = ofKind(peaks, kind).slice(0, LISTED).map((place, index) => element("tr", cells(
      [kind === "transformer" && `${index + 1}. `, place.place, place.substation && ` (${place.substation})`],
      element("b", twoFigures(place.median)),
      `${twoFigures(place.q05)} to ${twoFigures(place.q95)}`,
      place.level,
      ...place.chances.map((chance) => element(`span.${urgency(chance)}`, percent(chance))))));
    const above = peaks.within_min.map((minutes) => `in ${minutes} min`);
    return rows.length > 0 && table([heading, unit, "90% band", kind === "transformer" ? "Limit" : "Level", ...above], rows);
  });
  fill("#peaks", tables);
  const doubted = Map.groupBy(peaks.places.flatMap(({ place, doubts }) => doubts.map((why) => [why, place])), ([why]) => why);
  const where = (pairs) => pairs.length === peaks.places.length ? "" : ` (${pairs.slice(0, 3).map(([, place]) => place).join(", ")}${pairs.length > 3 ? " and more" : ""})`;
  const doubts = [...doubted].map(([why, pairs]) => sentence(why) + where(pairs));
  fill("#peak-doubts", [...peaks.meter_remarks, ...doubts].map((words) => element("li", words)));
}

function drawPeaks(peaks, as_of_s, close_up_s) {
  fill("#ground > .heading .note", peaks.stale
    ? staleBadge("forecast of peaks", as_of_s - peaks.issued_s)
    : `The largest minute of the next ${peaks.within_min[0]}, issued ${clock(peaks.issued_s)}, and the chance that it passes a level.`);
  for (const part of ["#map", "#peaks"]) find(part).classList.toggle("stale", peaks.stale);
  drawTables(peaks);
  peakCharts.draw(peaks.curves.map((curve) => {
    const { name, unit } = KINDS[curve.kind];
    const band = (label, low, high) => ({ label, low: plotted(curve[low]), high: plotted(curve[high]), fill: colour("band") });
    const extremes = [...plotted(curve.q05), ...plotted(curve.q95)].filter(Boolean);
    const time_s = middles(peaks.first_s, peaks.step_s, curve.median.length);
    const scene = {
      time_s,
      step_s: peaks.step_s,
      x: [close_up_s, Math.max(time_s.at(-1), as_of_s)],
      y: [0.9 * Math.min(1, ...extremes), 1.3 * Math.max(curve.level, ...extremes)],
      log: true,
      now_s: as_of_s,
      format: twoFigures,
      bands: [band("90% band", "q05", "q95"), band("50% band", "q25", "q75")],
      rules: [{ value: curve.level, label: `${curve.level} ${unit}`, stroke: colour("caution") }],
      series: [{ label: "median", values: plotted(curve.median), stroke: colour("forecast"), width: 2, dots: 2 }],
    };
    const newest = peaks.stale ? null : curve.median.at(-1);
    const caption = [element("span", `${curve.place}, peak ${name}`), element("b", `${twoFigures(newest)} ${unit}`)];
    return { key: `${curve.place} ${curve.quantity}`, caption, scene };
  }));
}

function drawRms({ stale, issued_s, valid_s, first_s, step_s, curves }, as_of_s, close_up_s) {
  fill("#ground-rms .note", stale
    ? staleBadge("forecast of RMS", as_of_s - issued_s)
    : `Figures and the map's colours are for ${clock(valid_s)}–${clock(valid_s + step_s)}, issued ${clock(issued_s)}.`);
  rmsCharts.draw(curves.map((curve) => {
    const [name, unit] = QUANTITIES[curve.quantity];
    const values = (level) => plotted(curve[level]);
    const band = (share) => ({ label: `${share}% band`, low: values(`low${share}`), high: values(`high${share}`), fill: colour("band") });
    const extremes = ["low95", "high95", "observed"].flatMap(values).filter(Boolean);
    const time_s = middles(first_s, step_s, curve.rms.length);
    const newest = stale ? null : curve.rms[(valid_s - first_s) / step_s];
    const scene = {
      time_s,
      step_s,
      x: [close_up_s, time_s.at(-1)],
      y: [0.9 * Math.min(1, ...extremes), 1.1 * Math.max(10, ...extremes)],
      log: true,
      now_s: as_of_s,
      format: twoFigures,
      bands: [band(95), band(68)],
      series: [
        { label: "forecast", values: values("rms"), stroke: colour("forecast"), width: 2 },
        { label: "from magnetometers", values: values("observed"), stroke: colour("ink"), width: 0, dots: 4 },
      ],
    };
    const caption = [element("span", `${curve.place} ${name}`), element("b", `${twoFigures(newest)} ${unit}`)];
    return { key: `${curve.place} ${curve.quantity}`, caption, scene };
  }));
}

export function drawGround({ ground, as_of_s, close_up_s }) {
  find("#ground").hidden = find("#ground-now").hidden = !ground;
  if (!ground) return;
  const { peaks, rms } = ground;
  drawWorst(ground);
  find("#ground > .beside").hidden = !peaks;
  find("#ground-rms").hidden = !rms;
  if (peaks) drawPeaks(peaks, as_of_s, close_up_s);
  else fill("#ground > .heading .note", "No peaks were forecast at this time.");
  if (rms) drawRms(rms, as_of_s, close_up_s);
  drawMap(rms && !rms.stale ? rms.map : [], peaks?.places ?? []);
}
