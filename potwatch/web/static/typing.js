// Lets a typing page take a range that is pasted from Excel, and gain rows.
"use strict";

const form = document.querySelector("form.typing");
const controlsIn = (element) => [...element.querySelectorAll("input, select")];

function addRow(body) {
  const row = body.rows[body.rows.length - 1].cloneNode(true);
  const number = body.rows.length;
  for (const control of controlsIn(row)) {
    control.name = control.name.replace(/-\d+-(\w+)$/, `-${number}-$1`);
    control.id = control.name.replaceAll(" ", "_");
    control.ariaLabel = control.ariaLabel.replace(/\d+$/, number + 1);
    control.ariaInvalid = null;
    control.value = "";
  }
  body.append(row);
  return row;
}

// A text that a list or a date picker cannot hold is kept as it is, for the server to read or to name.
function fill(control, text) {
  if (control.tagName === "SELECT") {
    const same = (option) => [option.value, option.text].some((each) => each.toLowerCase() === text.toLowerCase());
    control.value = ([...control.options].find(same) ?? control.appendChild(new Option(text, text))).value;
    return;
  }
  control.value = text;
  if (control.value !== text) {
    control.type = "text";
    control.value = text;
  }
}

function pasteIntoTable(control, lines) {
  const first = control.closest("tr");
  const body = first.parentElement;
  const column = controlsIn(first).indexOf(control);
  const room = controlsIn(first).length - column;
  if (lines.length === 1 && lines[0].length > room) lines = lines[0].map((text) => [text]); // days that run across
  if (lines.some((texts) => texts.slice(room).some(Boolean))) {
    alert(`Nothing was pasted: the range has more than the ${room} columns that there is room for here.`);
    return;
  }
  lines.forEach((texts, down) => {
    const controls = controlsIn(body.rows[first.sectionRowIndex + down] ?? addRow(body));
    texts.slice(0, room).forEach((text, right) => fill(controls[column + right], text));
  });
}

form.addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain").replace(/\r/g, "").replace(/\n+$/, "");
  const lines = text.split("\n").map((line) => line.split("\t").map((cell) => cell.trim()));
  const control = event.target;
  if (!/[\t\n]/.test(text) && control.type === "text") return;
  if (control.closest("table")) {
    pasteIntoTable(control, lines);
  } else if ("takesSeveral" in control.dataset) {
    fill(control, lines.flat().filter(Boolean).join("; "));
  } else if (control.closest(".fields")) {
    const controls = controlsIn(control.closest(".fields"));
    const texts = lines.flat();
    controls.slice(controls.indexOf(control)).slice(0, texts.length).forEach((each, n) => fill(each, texts[n]));
  }
  event.preventDefault();
});

form.addEventListener("click", (event) => {
  if ("addRow" in event.target.dataset) {
    controlsIn(addRow(event.target.closest("section").querySelector("tbody")))[0].focus();
  }
  if ("lost" in event.target.dataset) {
    const results = controlsIn(event.target.closest("tr")).slice(-3);
    ["", "", "lost"].forEach((text, n) => fill(results[n], text));
  }
});

form.addEventListener("change", (event) => {
  for (const span of form.querySelectorAll("[data-unit-of]")) {
    if (span.dataset.unitOf === event.target.name) span.textContent = event.target.value;
  }
});

// Enter goes down a column, as it does in Excel.
form.addEventListener("keydown", (event) => {
  const row = event.target.closest("tbody tr");
  if (event.key !== "Enter" || !row || event.target.tagName === "BUTTON") return;
  event.preventDefault();
  const column = controlsIn(row).indexOf(event.target);
  if (row.nextElementSibling) controlsIn(row.nextElementSibling)[column].focus();
});
