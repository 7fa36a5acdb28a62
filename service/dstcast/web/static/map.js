// The region: the forecast disturbance, the stations and the substations, over a coastline.

import { element, fill, find, twoFigures } from "./text.js";

const [WIDTH, HEIGHT] = [300, 360];
const CELL_DEGREES = [1, 0.5];
const NUMBERED = 5;
// Half a decade apart and of rising lightness, which every kind of colour vision puts in one order.
const SCALE = [[0.3, "#101a33"], [1, "#232c66"], [3, "#4f3487"], [10, "#93368a"], [30, "#d6516a"], [100, "#f6903e"], [300, "#f7d94a"]];
let coasts;

function shape(tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text ?? "";
  return made;
}

function shade(size) {
  const step = Math.max(0, SCALE.slice(0, -1).findLastIndex(([least]) => size >= least));
  const [[low, lowInk], [high, highInk]] = SCALE.slice(step);
  const share = Math.min(1, Math.max(0, Math.log(size / low) / Math.log(high / low)));
  return `color-mix(in srgb, ${highInk} ${(100 * share).toFixed(0)}%, ${lowInk})`;
}

/** TopoJSON's arcs are steps on an integer grid. */
async function loadCoasts() {
  const response = await fetch(new URL("static/vendor/world-atlas/land-50m.json", location.origin + location.pathname));
  const { arcs, transform: { scale, translate } } = await response.json();
  return arcs.map((arc) => {
    let [x, y] = [0, 0];
    return arc.map(([dx, dy]) => [(x += dx) * scale[0] + translate[0], (y += dy) * scale[1] + translate[1]]);
  });
}

/** Equirectangular, true at the middle latitude, and fitted to the places. */
function projection(places) {
  const [[west, east], [south, north]] = ["longitude", "latitude"].map((name) => {
    const values = places.map((place) => place[name]);
    return [Math.min(...values), Math.max(...values)];
  });
  const squeeze = Math.cos((Math.PI * (south + north)) / 360);
  const scale = Math.min(WIDTH / ((east - west) * squeeze + 1.4), HEIGHT / (north - south + 1.2));
  return (longitude, latitude) => [
    WIDTH / 2 + scale * squeeze * (longitude - (west + east) / 2),
    HEIGHT / 2 - scale * (latitude - (south + north) / 2),
  ];
}

function coastPath(arcs, project) {
  let path = "";
  for (const arc of arcs) {
    let pen = "M";
    for (const point of arc) {
      const [x, y] = project(...point);
      const near = Math.abs(x - WIDTH / 2) < WIDTH && Math.abs(y - HEIGHT / 2) < HEIGHT;
      if (near) path += `${pen}${x.toFixed(1)} ${y.toFixed(1)}`;
      pen = near ? "L" : "M";
    }
  }
  return path;
}

export async function drawMap({ map, stations, substations }) {
  // Without its coastline the map is still a map; the next refresh tries again.
  coasts ??= loadCoasts().catch(() => void (coasts = undefined));
  const arcs = (await coasts) ?? [];
  const project = projection([...map, ...stations, ...substations]);
  const titled = (mark, words) => (mark.append(shape("title", {}, words)), mark);

  const cells = map.map(({ longitude, latitude, dx_nt_min, dy_nt_min }) => {
    const size = Math.hypot(dx_nt_min, dy_nt_min);
    const [x, y] = project(longitude - CELL_DEGREES[0] / 2, latitude + CELL_DEGREES[1] / 2);
    const [right, bottom] = project(longitude + CELL_DEGREES[0] / 2, latitude - CELL_DEGREES[1] / 2);
    const cell = shape("rect", { class: "cell", x, y, width: right - x, height: bottom - y, fill: shade(size) });
    return titled(cell, `${latitude}° N, ${longitude}° E: ${twoFigures(size)} nT/min`);
  });
  const largest = Math.max(10, ...substations.map((row) => row.peak));
  const dots = substations.flatMap((row) => {
    const [cx, cy] = project(row.longitude, row.latitude);
    const r = 1.5 + 7 * Math.sqrt(row.peak / largest);
    const dot = titled(shape("circle", { class: "substation", cx, cy, r }), `${row.place}: ${twoFigures(row.peak)} A at peak`);
    return row.exposure_rank > NUMBERED ? [dot] : [dot, shape("text", { x: cx + r + 2, y: cy + 4 }, row.exposure_rank)];
  });
  const marks = [...new Map(stations.map((row) => [row.place, row])).values()].flatMap((row) => {
    const [x, y] = project(row.longitude, row.latitude);
    return [shape("path", { class: "station", d: `M${x} ${y - 6}l5.5 10h-11z` }), shape("text", { x, y: y - 9, "text-anchor": "middle" }, row.place)];
  });
  const svg = find("#map svg");
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  svg.replaceChildren(...cells, shape("path", { class: "coast", d: coastPath(arcs, project) }), ...dots, ...marks);

  const scale = element("div.scale", SCALE.map(([size]) => element("span", `${size}`)));
  scale.style.backgroundImage = `linear-gradient(to right, ${SCALE.map(([, ink]) => ink)})`;
  fill("#map figcaption",
    map.length > 0 && scale,
    element("p.note", map.length > 0 && "Horizontal dB/dt, nT/min. ", "▲ station", substations.length > 0 && " ● substation, by peak current"));
}
