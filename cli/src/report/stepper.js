"use strict";
// Whatever comes from the user's file is set as text, never as markup.
function element(tag, text, className) {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

// Scrolls a pane, and not the page, so that a part of it shows.
function reveal(pane, part) {
  const [outer, inner] = [pane.getBoundingClientRect(), part.getBoundingClientRect()];
  if (inner.top < outer.top || inner.bottom > outer.bottom) pane.scrollTop += inner.top - outer.top - outer.height / 2;
}

function threadRow(thread) {
  const place = thread.place === null ? "finished" : [thread.place, thread.at].filter(Boolean).join(": ");
  const readable = element("td", thread.readable === null ? "not worked out for so long a run" : "");
  readable.append(...(thread.readable ?? []).map((write) => element("span", write, "chip")));
  const row = document.createElement("tr");
  row.append(element("td", thread.name), element("td", place + (thread.critical ? " (in a critical block)" : "")), readable);
  return row;
}

// Gives a function that moves a panel's stepper by some steps.
function stepper(panel) {
  const data = panel.querySelector("script");
  if (!data) return () => {};
  const moments = JSON.parse(data.textContent);
  const [slider, source, figure] = ["input", ".source", "figure"].map((selector) => panel.querySelector(selector));
  slider.max = moments.length - 1;
  const move = (by) => {
    const step = Math.max(0, Math.min(moments.length - 1, Number(slider.value) + by));
    const { said, mover, threads } = moments[step];
    slider.value = step;
    panel.querySelector("output").textContent = `step ${step} of ${slider.max}: ${said}`;
    panel.querySelector("tbody").replaceChildren(...threads.map(threadRow));
    source.querySelectorAll("[data-threads]").forEach((line) => delete line.dataset.threads);
    for (const thread of threads) {
      const line = thread.item === null ? null : source.children[thread.item];
      if (line) line.dataset.threads = `${line.dataset.threads ?? ""} ${thread.name}`.trim();
    }
    if (mover !== null) reveal(source, source.children[mover] ?? source);
    for (const part of figure.querySelectorAll("[data-step]")) {
      part.classList.toggle("later", step > 0 && part.dataset.step > step);
      part.classList.toggle("now", step > 0 && Number(part.dataset.step) === step);
    }
    figure.querySelectorAll(".event.now").forEach((event) => reveal(figure, event));
  };
  slider.addEventListener("input", () => move(0));
  panel.querySelector(".back").addEventListener("click", () => move(-1));
  panel.querySelector(".on").addEventListener("click", () => move(1));
  move(0);
  return move;
}

const tabs = [...document.querySelectorAll("[role=tab]")];
const panels = [...document.querySelectorAll("[role=tabpanel]")];
const steppers = panels.map(stepper);
let current = 0;

function select(index) {
  current = (index + tabs.length) % tabs.length;
  tabs.forEach((tab, other) => tab.setAttribute("aria-selected", other === current));
  panels.forEach((panel, other) => (panel.hidden = other !== current));
}

function switchTheme() {
  const root = document.documentElement.dataset;
  const dark = root.theme ? root.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.theme = dark ? "light" : "dark";
}

const keys = {
  ArrowLeft: () => steppers[current](-1),
  ArrowRight: () => steppers[current](1),
  Home: () => steppers[current](-Infinity),
  End: () => steppers[current](Infinity),
  "[": () => select(current - 1),
  "]": () => select(current + 1),
  t: switchTheme,
};
document.addEventListener("keydown", (event) => {
  if (event.metaKey || event.ctrlKey !== event.altKey || !Object.hasOwn(keys, event.key)) return;
  event.preventDefault();
  keys[event.key]();
});
tabs.forEach((tab, index) => tab.addEventListener("click", () => select(index)));
document.getElementById("theme").addEventListener("click", switchTheme);
select(Math.max(0, panels.findIndex((panel) => panel.querySelector("figure"))));
