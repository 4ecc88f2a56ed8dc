// Draws `figures`, and lights up the batches of the one of `orders` that is chosen.
const CONFIG = { displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };
const TALLEST_ROW = 150;
const PAUSE = 600; // milliseconds between two charts, in which the page answers
const LETTER = 7; // pixels
const MANY_ROWS = 30;
const MANY_TRACES = 60;
const PRINTED = { width: 1400, height: 900 };
const opening = document.getElementById("opening");
const undrawn = Object.keys(figures);
const leastHeight = figures.schedule?.layout.height;
const rows = figures.schedule?.layout.yaxis.tickvals.length;

function drawNext() {
  const name = undrawn.shift();
  if (name) Plotly.newPlot(name, figures[name].data, figures[name].layout, CONFIG);
}

function drawAll() {
  while (undrawn.length) drawNext();
}

function drawInTurn() {
  drawNext();
  if (undrawn.length) setTimeout(drawInTurn, PAUSE);
}

function sizeIn(width, height) {
  const least = Math.min(leastHeight, 110 + 20 * rows);
  return { width, height: Math.max(least, Math.min(height, 110 + TALLEST_ROW * rows)) };
}

function sizeInWindow() {
  const header = opening.querySelector("header").offsetHeight;
  return sizeIn(document.documentElement.clientWidth, window.innerHeight - header - 4);
}

function fitLabels() {
  const chart = document.getElementById("schedule");
  const trace = chart.data.findIndex((own) => own.meta?.choices);
  const { choices, lengths } = chart.data[trace].meta;
  const [from, to] = chart.layout.xaxis.range.map((at) => (typeof at === "string" ? Date.parse(at.replace(" ", "T")) : at));
  const letters = (0.9 * chart.layout.width) / LETTER / (to - from);
  const text = choices.map((own, at) => own.find((choice) => choice.length <= letters * lengths[at]) ?? "");
  Plotly.restyle(chart, { text: [text] }, [trace]);
}

function lightUp(order) {
  const chart = document.getElementById("schedule");
  const batches = new Set(order?.batches);
  const traces = [...chart.data.keys()].filter((trace) => chart.data[trace].customdata);
  const chosen = (trace) => [...trace.customdata.keys()].filter((bar) => batches.has(trace.customdata[bar]));
  const line = { color: "#1f5fa8", width: 2.5, dash: "dot" };
  const due = { name: "due", type: "line", yref: "paper", y0: 0, y1: 1, x0: order?.due, x1: order?.due, line, label: { text: "due" } };
  const shapes = chart.layout.shapes.filter((shape) => shape.name !== "due").concat(order ? [due] : []);
  const style = { selectedpoints: traces.map((trace) => (order ? chosen(chart.data[trace]) : null)), "unselected.marker.opacity": 0.13 };
  Plotly.update(chart, style, { shapes }, traces);
}

if (opening) {
  Object.assign(figures.schedule.layout, sizeInWindow());
  window.addEventListener("resize", () => Plotly.relayout("schedule", sizeInWindow()));
  window.addEventListener("beforeprint", () => Plotly.relayout("schedule", sizeIn(PRINTED.width, PRINTED.height)));
  window.addEventListener("afterprint", () => Plotly.relayout("schedule", sizeInWindow()));
}
// The schedule of a large plant does not wait for the charts below it.
const traceCount = Object.values(figures).reduce((count, figure) => count + figure.data.length, 0);
if (opening && (rows > MANY_ROWS || traceCount > MANY_TRACES)) {
  // Each label that Plotly measures would have the browser lay out the rest of the page.
  document.getElementById("details").hidden = true;
  drawInTurn();
  setTimeout(() => (document.getElementById("details").hidden = false));
} else drawAll();
if (opening) document.getElementById("schedule").on("plotly_relayout", fitLabels);
window.addEventListener("beforeprint", drawAll);
window.addEventListener("afterprint", () => document.body.classList.remove("lists-alone"));

const about = document.getElementById("about-order");
const usualWords = about?.textContent;
document.getElementById("order")?.addEventListener("change", (event) => {
  const order = orders[event.target.value];
  about.textContent = order ? order.words : usualWords;
  lightUp(order);
});
document.getElementById("print-lists")?.addEventListener("click", () => {
  document.body.classList.add("lists-alone");
  window.print();
});
