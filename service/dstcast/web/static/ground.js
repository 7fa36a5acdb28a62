// Station curves and the most exposed substations.

import { Gallery, colour } from "./chart.js";
import { drawMap } from "./map.js";
import { cells, clock, duration, element, fill, find, middles, number, table, twoFigures } from "./text.js";

const gallery = new Gallery(find("#ground .charts"));
export const QUANTITIES = { dx_nt_min: ["ΔX", "nT/min"], dy_nt_min: ["ΔY", "nT/min"], gic_a: ["GIC", "A"] };
const LISTED = 10;
const FLOOR = 0.01;

/** Nobody scrolls a wall screen, so the worst figures are on its first part too. */
function drawWorst({ stale, valid_s, step_s, stations, substations: [substation] }) {
  const heading = element("h2", "On the ground", !stale && `, ${clock(valid_s)}–${clock(valid_s + step_s)}`);
  if (stale) return fill("#ground-now", heading, element("p.caution", "The forecast is stale."));
  const [station] = stations.toSorted((a, b) => b.rms - a.rms);
  const fact = (words, value, unit) => element("p", element("span", words), element("b", `${twoFigures(value)} ${unit}`));
  fill("#ground-now", heading,
    station && fact(`Largest RMS, ${station.place} ${QUANTITIES[station.quantity][0]}`, station.rms, "nT/min"),
    substation && fact(`Peak GIC, ${substation.place}`, substation.peak, "A"));
}

export function drawGround({ ground, as_of_s, close_up_s }) {
  find("#ground").hidden = find("#ground-now").hidden = !ground;
  if (!ground) return;
  drawWorst(ground);
  const { stale, valid_s, step_s, lead_time_min, substations } = ground;
  const lead = lead_time_min >= 0.5 ? `${number(lead_time_min)} min of lead time` : "no lead time left";
  fill("#ground .heading .note", stale
    ? element("b.badge.old", `Stale: the newest ground forecast is ${duration(as_of_s - ground.issued_s)} old`)
    : `Ten-minute RMS. Figures and map are for ${clock(valid_s)}–${clock(valid_s + step_s)}, issued ${clock(ground.issued_s)} with ${lead}.`);
  for (const part of ["#map", "#substations"]) find(part).classList.toggle("stale", stale);

  gallery.draw(ground.curves.map((curve) => {
    const [name, unit] = QUANTITIES[curve.quantity];
    const values = (level) => curve[level].map((value) => value && Math.max(value, FLOOR) || null);
    const band = (percent) => ({ label: `${percent}% band`, low: values(`low${percent}`), high: values(`high${percent}`), fill: colour("band") });
    const extremes = ["low95", "high95", "observed"].flatMap(values).filter(Boolean);
    const time_s = middles(ground.first_s, step_s, curve.rms.length);
    const newest = stale ? null : curve.rms[(valid_s - ground.first_s) / step_s];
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

  find("#substations").hidden = !substations.length;
  const rows = substations.slice(0, LISTED).map((row) => element("tr", cells(
    `${row.exposure_rank}. ${row.place}`,
    element("b", twoFigures(row.peak)),
    twoFigures(row.rms),
    `${twoFigures(row.low95)} to ${twoFigures(row.high95)}`)));
  fill("#substations", table(["Most exposed", "Peak, A", "RMS, A", "95% band"], rows));
  drawMap(ground);
}
