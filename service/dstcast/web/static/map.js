// The region: the centre's places, meters and most exposed transformers, over a coastline.

import { element, fill, find, percent, twoFigures } from "./text.js";

const [WIDTH, HEIGHT] = [300, 360];
const CELL_DEGREES = [1, 0.5];
const NUMBERED = 5;
const LEAST_DEGREES = 5;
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
  // Longitudes are counted from the first place, so that a region may span the date line.
  const from = (middle, longitude) => middle + ((longitude - middle + 540) % 360) - 180;
  const span = (values) => [Math.min(...values), Math.max(...values)];
  const [west, east] = span(places.map(({ longitude }) => from(places[0].longitude, longitude)));
  const [south, north] = span(places.map(({ latitude }) => latitude));
  const squeeze = Math.cos((Math.PI * (south + north)) / 360);
  const across = (degrees) => Math.max(1.2 * degrees, LEAST_DEGREES);
  const scale = Math.min(WIDTH / across((east - west) * squeeze), HEIGHT / across(north - south));
  return (longitude, latitude) => [
    WIDTH / 2 + scale * squeeze * (from((west + east) / 2, longitude) - (west + east) / 2),
    HEIGHT / 2 - scale * (latitude - (south + north) / 2),
  ];
}

function coastPath(arcs, project) {
  let path = "";
  for (const arc of arcs) {
    let [pen, lastX] = ["M", 0];
    for (const point of arc) {
      const [x, y] = project(...point);
      const near = Math.abs(x - WIDTH / 2) < WIDTH && Math.abs(y - HEIGHT / 2) < HEIGHT;
      // A coast that leaves at one edge of a map of the whole world comes back at the other.
      if (Math.abs(x - lastX) > WIDTH / 2) pen = "M";
      lastX = x;
      if (near) path += `${pen}${x.toFixed(1)} ${y.toFixed(1)}`;
      pen = near ? "L" : "M";
    }
  }
  return path;
}

export const urgency = (chance) => (chance >= 0.5 ? "likely" : chance >= 0.1 ? "possible" : "");

/** `map` is the lattice of ten-minute RMS, where there is one. `places` come worst first. */
export async function drawMap(map, places) {
  find("#map").hidden = !map.length && !places.length;
  if (find("#map").hidden) return;
  // Without its coastline the map is still a map; the next refresh tries again.
  coasts ??= loadCoasts().catch(() => void (coasts = undefined));
  const arcs = (await coasts) ?? [];
  const project = projection([...map, ...places]);
  const titled = (mark, words) => (mark.append(shape("title", {}, words)), mark);

  const cells = map.map(({ longitude, latitude, dx_nt_min, dy_nt_min }) => {
    const size = Math.hypot(dx_nt_min, dy_nt_min);
    const [x, y] = project(longitude - CELL_DEGREES[0] / 2, latitude + CELL_DEGREES[1] / 2);
    const [right, bottom] = project(longitude + CELL_DEGREES[0] / 2, latitude - CELL_DEGREES[1] / 2);
    const cell = shape("rect", { class: "cell", x, y, width: right - x, height: bottom - y, fill: shade(size) });
    return titled(cell, `${latitude}° N, ${longitude}° E: ${twoFigures(size)} nT/min`);
  });
  const transformers = places.filter(({ kind }) => kind === "transformer");
  const largest = Math.max(10, ...transformers.map(({ median }) => median));
  const labelled = new Set();
  const spots = places.map((place) => {
    const [x, y] = project(place.longitude, place.latitude);
    const look = { class: `spot ${place.kind} ${urgency(place.chances.at(-1))}` };
    const words = `${place.place}: peak ${twoFigures(place.median)}, ${percent(place.chances.at(-1))} above ${place.level} within the hour`;
    if (place.kind !== "transformer") {
      const d = place.kind === "meter" ? `M${x - 4} ${y - 4}h8v8h-8z` : `M${x} ${y - 6}l5.5 10h-11z`;
      const name = shape("text", { x, y: place.kind === "meter" ? y + 16 : y - 9, "text-anchor": "middle" }, place.place);
      return [titled(shape("path", { ...look, d }), words), name];
    }
    const [r, rank] = [2 + 6 * Math.sqrt(place.median / largest), transformers.indexOf(place) + 1];
    const dot = titled(shape("circle", { ...look, cx: x, cy: y, r }), words);
    if (rank > NUMBERED || labelled.has(place.substation)) return [dot];
    labelled.add(place.substation);
    return [dot, shape("text", { x: x + r + 2, y: y + 4 }, rank)];
  });
  const marks = spots.toReversed();
  const svg = find("#map svg");
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  svg.replaceChildren(...cells, shape("path", { class: "coast", d: coastPath(arcs, project) }), ...marks.map(([spot]) => spot), ...marks.flatMap(([, ...label]) => label));

  const scale = element("div.scale", SCALE.map(([size]) => element("span", `${size}`)));
  scale.style.backgroundImage = `linear-gradient(to right, ${SCALE.map(([, ink]) => ink)})`;
  fill("#map figcaption",
    map.length > 0 && scale,
    element("p.note", map.length > 0 && "RMS of horizontal dB/dt, nT/min. ",
      Object.entries({ place: "▲", meter: "■", transformer: "●" })
        .filter(([kind]) => places.some((place) => place.kind === kind))
        .map(([kind, mark]) => `${mark} ${kind} `)));
}
