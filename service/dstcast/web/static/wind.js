// The wind in arrival time. What lies to the right of now is measured, and still on its way.

import { Gallery, colour, spanOf } from "./chart.js";
import { HOUR_S, element, find, middles, number } from "./text.js";

const gallery = new Gallery(find("#wind .charts"));
const BRIDGED_S = 8 * 60;

/** Slowing wind leaves empty minutes that are no gaps. uPlot draws through `undefined`. */
function bridged(values, step_s) {
  const result = [...values];
  let last = null;
  values.forEach((value, at) => {
    if (value == null) return;
    if (last != null && (at - last - 1) * step_s <= BRIDGED_S) result.fill(undefined, last + 1, at);
    last = at;
  });
  return result;
}

export function drawWind({ wind, as_of_s, close_up_s, health }) {
  const { step_s } = wind;
  const time_s = middles(wind.first_s, step_s, wind.bz_nt.length);
  const lastArrival_s = (name) => time_s[wind[name].findLastIndex((value) => value != null)] ?? 0;
  const x = [close_up_s, Math.max(as_of_s + 1.5 * HOUR_S, lastArrival_s("bz_nt"))];
  const line = (name, label, ink, width) => ({ label, values: bridged(wind[name], step_s), stroke: colour(ink), width });

  function item(name, input, title, unit, decimals, scene) {
    const fresh = health.inputs[input].state === "ok";
    const newest = wind[name].findLast((value) => value != null);
    const reading = fresh ? element("b", `${number(newest, decimals)} ${unit}`) : element("b.caution", "no fresh data");
    const shared = { time_s, step_s, x, now_s: as_of_s, transit_s: lastArrival_s(name), format: (value) => number(value, decimals) };
    return { key: name, caption: [element("span", title), reading], scene: { ...shared, ...scene } };
  }

  const strongest = spanOf([8], wind.bt_nt, wind.bz_nt.map(Math.abs))[1];
  gallery.draw([
    item("bz_nt", "field", ["Bz", element("span.note", ", with |B| in grey")], "nT", 1, {
      y: [-strongest, strongest],
      rules: [{ value: 0, stroke: colour("dim") }],
      series: [line("bt_nt", "|B|", "dim", 1), line("bz_nt", "Bz", "simulation", 1.75)],
    }),
    item("speed_km_s", "plasma", "Speed", "km/s", 0, {
      y: spanOf([300, 500], wind.speed_km_s),
      series: [line("speed_km_s", "km/s", "ink", 1.5)],
    }),
    item("density_cm3", "plasma", "Density", "cm⁻³", 1, {
      y: [0, spanOf([0, 10], wind.density_cm3)[1]],
      series: [line("density_cm3", "cm⁻³", "ink", 1.5)],
    }),
  ]);
}
