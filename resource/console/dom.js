// Helpers for the page. Text is only ever set as text, so no name can become markup.

const NOTICE_MS = 5000;
const COLOURS = ["#1e8449", "#2467b3", "#c9770a", "#7d3c98", "#148f9b", "#b0457a", "#7a6a1f", "#4b56c9", "#a5522d", "#4d6b7a"];
const PLAIN = "#3c4654";
let colours = new Map();
let noticeTimer;

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Leaves an unchanged text alone, so that it can be selected and a screen reader does not repeat it.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Fills an element with `make(data)`, unless it already shows that data.
export function fill(target, data, make) {
  const shown = JSON.stringify(data);
  if (target.shown !== shown) target.replaceChildren(...make(data));
  target.shown = shown;
}

// By their order, so that every page gives a robot the same colour.
export function assignColours(owners) {
  colours = new Map(owners.filter((owner) => owner !== "/").map((owner, i) => [owner, COLOURS[i % COLOURS.length]]));
}

export const colourOf = (owner) => colours.get(owner) ?? PLAIN;

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const nameOfTopic = (topic) => topic.slice(1).replace(/[/_]/g, " ");

export function say(text) {
  setText(byId("notice"), sentence(text));
  byId("notice").hidden = !text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => (byId("notice").hidden = true), NOTICE_MS);
}
