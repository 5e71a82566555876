"use strict";
// Users' text goes into the page through textContent alone; Plotly would read markup in it.
const data = JSON.parse(document.getElementById("data").textContent);
const buildings = data.buildings;
const element = (id) => document.getElementById(id);
const map = element("map");
const models = element("models");
const [west, south, east, north] = data.extent;
const CONFIG = { displayModeBar: false, responsive: true, scrollZoom: true };
const MARGIN = { l: 0, r: 0, t: 0, b: 0 };
const HEADROOM = 10; // m around all that the 3D view shows
const POINT_LIFT = 0.12; // m
const FAR_POINT = 0.5; // m from the model, from which a point is red
const LONGEST_SCALE = 120; // pixels of the scale bar
const AROUND_A_PLACE = 30; // m that the map shows around coordinates that were sought
const PICKED = "#00b3ff";
const UNKNOWN = "#9aa5b1";
const GOOD_TO_BAD = ["#2c7bb6", "#abd9e9", "#fee090", "#f98e52", "#d7191c"];
const SCALES = {
  confidence: { colours: [...GOOD_TO_BAD].reverse(), range: [0, 1], unit: "" },
  height: { colours: ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"], range: [0, data.tallest], unit: data.unit },
  rmse: { colours: GOOD_TO_BAD, range: [0, data.poorFit * 1.25], unit: data.unit },
};
let picked = null;

function colourOf(building) {
  const key = element("colour").value;
  const { colours, range } = SCALES[key];
  const value = building.attributes[key];
  if (value === undefined) return UNKNOWN;
  const step = Math.floor((colours.length * (value - range[0])) / (range[1] - range[0]));
  return colours[Math.max(0, Math.min(colours.length - 1, step))];
}

function outlineTrace(chosen, style) {
  const x = [], y = [];
  for (const building of chosen) {
    // Plotly fills each ring of a trace, so a courtyard hangs on the outer ring by a seam.
    for (const rings of building.polygons) {
      for (const ring of rings) {
        for (let n = 0; n < ring.length; n += 2) { x.push(ring[n]); y.push(ring[n + 1]); }
        if (style.fill) { x.push(rings[0][0]); y.push(rings[0][1]); } else { x.push(null); y.push(null); }
      }
      x.push(null); y.push(null);
    }
  }
  return { x, y, mode: "lines", hoverinfo: "skip", showlegend: false, ...style };
}

function legendTrace() {
  const { colours, range, unit } = SCALES[element("colour").value];
  const colorscale = colours.flatMap((c, n) => [[n / colours.length, c], [(n + 1) / colours.length, c]]);
  const colorbar = { thickness: 10, len: 0.7, outlinewidth: 0, ticksuffix: unit && ` ${unit}` };
  const marker = { color: range, cmin: range[0], cmax: range[1], colorscale, colorbar, showscale: true };
  return { x: [null], y: [null], mode: "markers", hoverinfo: "skip", showlegend: false, marker };
}

function drawMap(box) {
  const fills = [...SCALES[element("colour").value].colours, UNKNOWN].map((fillcolor) =>
    outlineTrace(buildings.filter((b) => colourOf(b) === fillcolor), { fill: "toself", fillcolor, opacity: 0.8, line: { width: 0 } }));
  const edges = outlineTrace(buildings, { line: { width: 0.7, color: "#1f2933" } });
  const mark = outlineTrace(picked ? [picked] : [], { line: { width: 4, color: PICKED } });
  const range = (axis) => (box ? [box[axis], box[axis + 2]] : [...map.layout[axis ? "yaxis" : "xaxis"].range]);
  const relief = { source: data.relief, xref: "x", yref: "y", x: west, y: north, sizex: east - west, sizey: north - south, sizing: "stretch", layer: "below" };
  const [x, y] = [0, 1].map((axis) => data.mesas.map((place) => place[axis]));
  const mesas = { name: "mesas", x, y, mode: "markers", hoverinfo: "skip", showlegend: false, marker: { symbol: "x", size: 14, color: "#c81e1e", line: { width: 1, color: "#fff" } } };
  return Plotly.react(map, [...fills, edges, mark, mesas, legendTrace()], {
    margin: MARGIN, dragmode: "pan", hovermode: false, images: [relief],
    xaxis: { visible: false, range: range(0) },
    yaxis: { visible: false, range: range(1), scaleanchor: "x" },
  }, CONFIG);
}

function meshTrace(chosen, colourOfFace) {
  const mesh = { x: [], y: [], z: [], i: [], j: [], k: [], facecolor: [] };
  const owners = [];
  const lines = { x: [], y: [], z: [] };
  for (const building of chosen) {
    const { vertices, triangles, roofs, edges } = building.mesh;
    const first = mesh.x.length;
    for (let n = 0; n < vertices.length; n += 3) {
      ["x", "y", "z"].forEach((axis, a) => mesh[axis].push(vertices[n + a]));
    }
    for (let n = 0; n < triangles.length; n += 3) {
      ["i", "j", "k"].forEach((corner, c) => mesh[corner].push(first + triangles[n + c]));
      mesh.facecolor.push(colourOfFace(building, n / 3 < roofs));
      owners.push(building);
    }
    for (let n = 0; n < edges.length; n += 2) {
      ["x", "y", "z"].forEach((axis, a) => lines[axis].push(vertices[3 * edges[n] + a], vertices[3 * edges[n + 1] + a], null));
    }
  }
  const lighting = { ambient: 0.62, diffuse: 0.55, specular: 0, fresnel: 0, facenormalsepsilon: 0 };
  return { owners, traces: [
    // Colours for each cell make Plotly report the triangle that was hit, not a vertex.
    { type: "mesh3d", ...mesh, flatshading: true, hoverinfo: "none", lighting, lightposition: { x: -5000, y: 3000, z: 10000 } },
    { type: "scatter3d", ...lines, mode: "lines", line: { width: 1.5, color: "#3e4c59" }, hoverinfo: "skip", showlegend: false },
  ] };
}

const TERRAIN = {
  type: "surface", ...data.terrain, showscale: false, hoverinfo: "skip",
  colorscale: [[0, "#b9cba3"], [1, "#d9d6b8"]],
  contours: { x: { highlight: false }, y: { highlight: false }, z: { highlight: false } },
  lighting: { ambient: 0.7, diffuse: 0.5, specular: 0, fresnel: 0 },
};

function bytesOf(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

function pointTrace(building) {
  const { low, step, xyz, centimetres } = building.points;
  const packed = new DataView(bytesOf(xyz).buffer);
  const distances = Array.from(bytesOf(centimetres), (value) => value / 100 / data.metres);
  const [x, y, z] = low.map((start, axis) => distances.map((_, n) => start + step * packed.getUint16(6 * n + 2 * axis, true)));
  // Half of the points lie just under the roof, which would hide them.
  const lifted = z.map((value) => value + POINT_LIFT / data.metres);
  const colorbar = { title: { text: "From the model", side: "right" }, thickness: 10, len: 0.6, outlinewidth: 0, ticksuffix: ` ${data.unit}` };
  const colorscale = GOOD_TO_BAD.map((colour, n) => [n / (GOOD_TO_BAD.length - 1), colour]);
  const byDistance = { color: distances, cmin: 0, cmax: FAR_POINT / data.metres, colorscale, colorbar };
  const marker = { size: 2.2, ...(building.mesh ? byDistance : { color: "#1f2933" }) };
  return { type: "scatter3d", name: "points", mode: "markers", x, y, z: lifted, marker, hoverinfo: "skip", showlegend: false };
}

const modelled = buildings.filter((b) => b.mesh);
const heights = data.terrain.z.flat().filter((z) => z !== null);
for (const { mesh } of modelled) {
  for (let n = 2; n < mesh.vertices.length; n += 3) heights.push(mesh.vertices[n]);
}
// Plotly clips at the ends of an axis, which would speckle the highest flat roof.
const room = HEADROOM / data.metres;
const extent3d = [
  [west - room, east + room],
  [south - room, north + room],
  [heights.reduce((a, b) => Math.min(a, b), Infinity) - room, heights.reduce((a, b) => Math.max(a, b), -Infinity) + room],
];
const side = Math.max(...extent3d.map(([low, high]) => high - low));
let owners = [];

function cameraOn(building) {
  const up = { x: 0, y: 0, z: 1 };
  const back = Math.max(1, models.clientHeight / models.clientWidth * 1.4);
  if (!building) return { center: { x: 0, y: -0.04, z: -0.08 }, eye: { x: 0.2 * back, y: -0.85 * back, z: 0.6 * back }, up };
  const box = boxOf(building);
  const middle = [(box[0] + box[2]) / 2, (box[1] + box[3]) / 2, building.attributes.roof_height ?? building.points?.low[2] ?? extent3d[2][0]];
  const [x, y, z] = middle.map((v, axis) => (v - (extent3d[axis][0] + extent3d[axis][1]) / 2) / side);
  const away = (0.7 * back * (box[2] - box[0])) / side;
  return { center: { x, y, z }, eye: { x: x + 0.3 * away, y: y - away, z: z + 0.9 * away }, up };
}

function drawModels(camera) {
  if (!heights.length) {
    models.textContent = "There is nothing to show.";
    return Promise.resolve();
  }
  const showsPoints = picked?.points && element("with-points").checked;
  const pickedRoof = showsPoints ? "#f7f7f7" : PICKED;
  const made = meshTrace(modelled, (b, roof) => (!roof ? "#e8e4dc" : b === picked ? pickedRoof : "#c9684f"));
  owners = made.owners;
  const [xaxis, yaxis, zaxis] = extent3d.map((range) => ({ visible: false, range, showspikes: false }));
  const [x, y, z] = extent3d.map(([low, high]) => (high - low) / side);
  const scene = { xaxis, yaxis, zaxis, aspectmode: "manual", aspectratio: { x, y, z }, dragmode: "turntable", camera: camera ?? models.layout.scene.camera };
  const traces = [...made.traces, TERRAIN, ...(showsPoints ? [pointTrace(picked)] : [])];
  return Plotly.react(models, traces, { margin: MARGIN, scene }, CONFIG);
}

function boxOf(building) {
  const flat = building.polygons.flatMap((rings) => rings[0]);
  const [xs, ys] = [0, 1].map((axis) => flat.filter((_, n) => n % 2 === axis));
  const [x0, x1, y0, y1] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const half = Math.max(x1 - x0, y1 - y0) * 0.6 + 12 / data.metres;
  return [(x0 + x1) / 2 - half, (y0 + y1) / 2 - half, (x0 + x1) / 2 + half, (y0 + y1) / 2 + half];
}

function select(building, { moveMap = false, moveModels = false } = {}) {
  picked = building;
  element("selected").textContent = building.id;
  element("prompt").hidden = true;
  element("doubt").hidden = !building.doubt;
  element("doubt").textContent = building.doubt ? `${building.doubt.why} ${building.doubt.remedy}` : "";
  const box = building.polygons.length ? boxOf(building) : null;
  const where = box ? [["coordinates", coordinates([(box[0] + box[2]) / 2, (box[1] + box[3]) / 2])]] : [];
  element("attributes").replaceChildren(...[...where, ...Object.entries(building.attributes)].flatMap(([name, value]) =>
    [["dt", name], ["dd", `${value} ${data.units[name] ?? ""}`.trim()]].map(([tag, text]) =>
      Object.assign(document.createElement(tag), { textContent: text }))));
  drawMap(moveMap ? box : null);
  drawModels(moveModels && (building.mesh || building.points) ? cameraOn(building) : null);
}

function holds(building, x, y) {
  let inside = false;
  for (const ring of building.polygons.flat()) {
    for (let n = 2; n < ring.length; n += 2) {
      const [x0, y0, x1, y1] = ring.slice(n - 2, n + 2);
      if (y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    }
  }
  return inside;
}

// Plotly's own click does not fire within a filled shape, and in 3D it fires as a drag begins.
function onTap(target, action) {
  target.addEventListener("pointerdown", (down) => {
    window.addEventListener("pointerup", (up) => {
      if (Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 5) setTimeout(() => action(up), 120);
    }, { once: true, capture: true });
  }, true);
}

function placeUnder(event) {
  const frame = map.querySelector(".nsewdrag").getBoundingClientRect();
  const at = ([low, high], share) => low + share * (high - low);
  return [
    at(map.layout.xaxis.range, (event.clientX - frame.left) / frame.width),
    at(map.layout.yaxis.range, (frame.bottom - event.clientY) / frame.height),
  ];
}

function showPlace(place) {
  element("place").textContent = coordinates(place);
}

function coordinates(place) {
  return place.map((value, axis) => (value + data.corner[axis]).toFixed(1)).join(" ");
}

function drawScale() {
  const [low, high] = map.layout.xaxis.range;
  const pixel = (high - low) / map.querySelector(".nsewdrag").getBoundingClientRect().width;
  const power = 10 ** Math.floor(Math.log10(LONGEST_SCALE * pixel));
  const length = power * [5, 2, 1].find((digit) => digit * power <= LONGEST_SCALE * pixel);
  element("scale").style.width = `${length / pixel}px`;
  element("scale-length").textContent = `${Number(length.toPrecision(1))} ${data.unit}`;
}

// An id wins over coordinates, since it may look like them. The result is a line for the user.
function search(text) {
  if (!text) return "";
  const show = (building) => select(building, { moveMap: true, moveModels: true });
  const exact = buildings.find((b) => b.id === text);
  const numbers = text.split(/[\s,;]+/).map(Number);
  if (!exact && numbers.length === 2 && numbers.every(Number.isFinite)) {
    const [x, y] = numbers.map((value, axis) => value - data.corner[axis]);
    if (x < west || x > east || y < south || y > north) return "That place lies beyond the scan.";
    const hit = buildings.find((b) => holds(b, x, y));
    const half = AROUND_A_PLACE / data.metres;
    if (hit) show(hit); else drawMap([x - half, y - half, x + half, y + half]);
    return hit ? "" : "No building on this map stands there.";
  }
  const matches = exact ? [exact] : buildings.filter((b) => b.id.toLowerCase().includes(text.toLowerCase()));
  if (!matches.length) return "No building on this map has that id.";
  const next = (matches.indexOf(picked) + 1) % matches.length;
  show(matches[next]);
  return matches.length > 1 ? `${next + 1} of ${matches.length}. Press Enter for the next.` : "";
}

async function start() {
  if (!buildings.some((b) => "confidence" in b.attributes)) element("colour").value = "height";
  await drawMap(data.extent);
  drawScale();
  map.on("plotly_afterplot", drawScale);
  map.on("plotly_relayout", drawScale);
  map.addEventListener("pointermove", (event) => showPlace(placeUnder(event)));
  onTap(map, (event) => {
    const place = placeUnder(event);
    const hit = buildings.find((b) => holds(b, ...place));
    showPlace(place);
    if (hit) select(hit, { moveModels: true });
  });
  element("search").addEventListener("submit", (event) => {
    event.preventDefault();
    element("found").textContent = search(element("sought").value.trim());
  });
  element("colour").addEventListener("change", () => drawMap(null));
  element("with-points").addEventListener("change", () => drawModels(null));
  element("whole").addEventListener("click", () => { drawMap(data.extent); drawModels(cameraOn(null)); });
  for (const button of document.querySelectorAll("#checks button")) {
    button.addEventListener("click", () => {
      select(buildings[button.dataset.building], { moveMap: true, moveModels: true });
      element("map-panel").scrollIntoView({ block: "nearest" });
    });
  }
  await drawModels(cameraOn(null));
  if (modelled.length) {
    let under = null;
    models.on("plotly_hover", ({ points }) => { under = points[0].curveNumber ? null : owners[points[0].pointNumber]; });
    models.on("plotly_unhover", () => { under = null; });
    onTap(models, () => under && select(under, { moveMap: true }));
  }
  document.body.dataset.ready = "yes";
}

start();
