// Draws the charts, switches units, and warns when the page is old.
"use strict";

const KG_PER_MG_PER_LB_PER_TON = 0.5;

function hoursSince(iso) {
  return (Date.now() - Date.parse(iso)) / 3.6e6;
}

function showBuildTimes() {
  const page = document.getElementById("built");
  if (page && window.POTWATCH_BUILT) page.dateTime = window.POTWATCH_BUILT;
  for (const time of document.querySelectorAll("time.built")) {
    const options = { day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit", timeZoneName: "short" };
    time.textContent = new Date(time.dateTime).toLocaleString("en-GB", options);
    const warning = document.getElementById(time.dataset.warning);
    const hours = hoursSince(time.dateTime);
    warning.hidden = hours <= Number(document.body.dataset.lateHours);
    warning.querySelector(".age").textContent = hours < 48 ? `${Math.floor(hours)} hours` : `${Math.floor(hours / 24)} days`;
  }
}

function inUnit(figure, metric) {
  if (!metric || !figure.layout.meta?.per_ton) return figure;
  for (const trace of figure.data) trace.y = trace.y.map((y) => (y === null ? null : y * KG_PER_MG_PER_LB_PER_TON));
  figure.layout.yaxis.title.text = figure.layout.yaxis.title.text.replace("lb/ton", "kg/Mg");
  return figure;
}

function draw(unit) {
  const metric = unit === "kg/Mg";
  for (const chart of document.querySelectorAll(".chart")) {
    const figure = inUnit(JSON.parse(chart.nextElementSibling.textContent), metric);
    Plotly.react(chart, figure.data, figure.layout, { displayModeBar: false, responsive: true });
  }
  for (const span of document.querySelectorAll("[data-metric]")) {
    span.textContent = metric ? span.dataset.metric : span.dataset.english;
  }
  for (const button of document.querySelectorAll(".units button")) button.ariaPressed = String(button.value === unit);
}

function remembered(unit) {
  try {
    if (unit) localStorage.setItem("potwatch-unit", unit);
    return localStorage.getItem("potwatch-unit");
  } catch {
    return unit; // a browser may deny storage to a page opened from a file
  }
}

function fitCharts() {
  for (const chart of document.querySelectorAll(".chart")) Plotly.relayout(chart, { width: chart.clientWidth });
}

showBuildTimes();
setInterval(showBuildTimes, 600000);
draw(remembered() || document.body.dataset.unit);
for (const button of document.querySelectorAll(".units button")) {
  button.addEventListener("click", () => draw(remembered(button.value)));
}
matchMedia("print").addEventListener("change", fitCharts);
addEventListener("resize", fitCharts);
addEventListener("beforeprint", () => document.querySelectorAll("details.working").forEach((each) => (each.open = true)));
