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
