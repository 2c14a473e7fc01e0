// Takes dropped files, shows that a form is on its way, and keeps a page of progress moving.
"use strict";

const RELOAD_MS = 400;

if (document.getElementById("waiting")) setTimeout(() => location.reload(), RELOAD_MS);

addEventListener("submit", (event) => {
  if ("download" in event.target.dataset) return;
  if (document.body.classList.contains("busy")) event.preventDefault(); // a double click sends it once
  document.body.classList.add("busy");
});
addEventListener("pageshow", () => document.body.classList.remove("busy"));

const drop = document.querySelector(".drop");
if (drop) {
  addEventListener("dragover", (event) => {
    event.preventDefault();
    drop.classList.add("over");
  });
  addEventListener("dragleave", () => drop.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    drop.querySelector("input").files = event.dataTransfer.files;
    drop.closest("form").requestSubmit();
  });
}

// A sheet opens at its marked cell. Where a question is open, its cells can be chosen by the mouse or the keyboard.
const sheet = document.querySelector(".sheet");
if (sheet) {
  const first = sheet.querySelector(".marked, .offered");
  if (first) {
    const [box, cell] = [sheet, first].map((element) => element.getBoundingClientRect());
    if (cell.bottom > box.bottom) sheet.scrollTop = cell.top - box.top - box.height / 3;
    if (cell.right > box.right) sheet.scrollLeft = cell.left - box.left - box.width / 3;
  }
  if ("pointing" in sheet.dataset) pointIn(sheet, document.querySelector("#pointing [name=cells]"));
}

function pointIn(sheet, field) {
  const cells = [...sheet.querySelectorAll("[data-at]")];
  const chosen = () => field.value.toUpperCase().split(/[,; ]+/).filter(Boolean);
  let current = sheet.querySelector("td.offered") ?? sheet.querySelector("tbody td");

  function show() {
    const addresses = chosen();
    for (const cell of cells) {
      const [, column, line] = cell.dataset.at.match(/([A-Z]*)(\d*)/);
      cell.classList.toggle("chosen", [cell.dataset.at, column, line].some((each) => addresses.includes(each)));
    }
  }

  function moveTo(cell) {
    current?.classList.remove("current");
    current = cell;
    current.classList.add("current");
    current.scrollIntoView({ block: "nearest", inline: "nearest" });
  }

  function toggle(cell) {
    const others = chosen().filter((address) => address !== cell.dataset.at);
    field.value = (others.length < chosen().length ? others : [...others, cell.dataset.at]).join(", ");
    show();
  }

  // The cell that lies next in a direction, found by where it is drawn, since merged cells break the grid.
  function neighbor(down, right) {
    if (right) return right > 0 ? current.nextElementSibling : current.previousElementSibling;
    const left = current.getBoundingClientRect().left + 2;
    const rows = [...sheet.querySelectorAll("tr")];
    const start = rows.indexOf(current.parentElement);
    const beyond = down > 0 ? rows.slice(start + 1) : rows.slice(0, start).reverse();
    const covers = (cell) => cell.getBoundingClientRect().left <= left && left < cell.getBoundingClientRect().right;
    return beyond.map((row) => [...row.cells].find(covers)).find(Boolean);
  }

  sheet.addEventListener("click", (event) => {
    const cell = event.target.closest("[data-at]");
    if (!cell) return;
    toggle(cell);
    moveTo(cell);
  });
  sheet.addEventListener("focus", () => current?.classList.add("current"));
  sheet.addEventListener("keydown", (event) => {
    const step = { ArrowDown: [1, 0], ArrowUp: [-1, 0], ArrowRight: [0, 1], ArrowLeft: [0, -1] }[event.key];
    const next = step && neighbor(...step);
    if (next?.dataset.at) moveTo(next);
    if (event.key === " " || (event.key === "Enter" && !chosen().length)) toggle(current);
    if (event.key === "Enter") field.form.requestSubmit();
    if (step || event.key === " ") event.preventDefault();
  });
  field.addEventListener("input", show);
  show();
}

// Among the instruments that were found, a unit is chosen once for all of a kind that have none.
document.querySelector("table.instruments")?.addEventListener("change", (event) => {
  if (!event.target.name.startsWith("unit-")) return;
  const field = (row, name) => row.querySelector(`[name^=${name}-]`);
  const kind = field(event.target.closest("tr"), "kind").value;
  for (const row of event.currentTarget.querySelectorAll("tbody tr")) {
    if (field(row, "kind").value === kind) field(row, "unit").value ||= event.target.value;
  }
});
