"use strict";
const map = document.getElementById("map");
const whole = map.getAttribute("viewBox");

function pick(number) {
  const shape = document.getElementById(`shape-${number}`);
  const row = document.getElementById(`row-${number}`);
  for (const old of document.querySelectorAll(".picked")) old.classList.remove("picked");
  for (const chosen of [shape, row]) chosen?.classList.add("picked");
  const { x, y, width, height } = shape.getBBox();
  const margin = Math.max(width, height, 12);
  // The map's y runs up, and that of SVG down.
  if (width) map.setAttribute("viewBox", [x - margin, -y - height - margin, width + 2 * margin, height + 2 * margin].join(" "));
  return row;
}

const numberOf = (item) => item.id.split("-")[1];
for (const row of document.querySelectorAll("#changes tbody tr")) {
  row.addEventListener("click", () => { pick(numberOf(row)); map.scrollIntoView({ block: "nearest" }); });
}
for (const shape of map.querySelectorAll("path")) {
  shape.addEventListener("click", () => pick(numberOf(shape))?.scrollIntoView({ block: "nearest" }));
}
document.getElementById("whole").addEventListener("click", () => map.setAttribute("viewBox", whole));
document.body.dataset.ready = "yes";
