// An incident's entries and its history. `change` sends one change to the service.
import { $, count, el, redraw } from "./dom.js";

const LIFTING = { failure: "Repaired", delay: "On time again" };

export function showKnown(incident, change) {
  const { entries = [], suggestions = [], notes = [], history = [] } = incident ?? {};
  $("known").hidden = !entries.length && !suggestions.length && !notes.length;
  $("past").hidden = !history.length;
  redraw($("entries"), [incident?.id, entries, suggestions, notes], () => {
    const fromFeed = entries.filter((entry) => entry.from_feed);
    return [
      entries.filter((entry) => !entry.from_feed).map((entry) => entryLine(entry, change)),
      suggestions.map(({ text, value }) =>
        el("li", {}, el("span", { class: "wide" }, el("b", {}, "An alert suggests: "), text),
          el("button", { class: "quiet small", onclick: () => change({ add: value }) }, "Confirm"))),
      fromFeed.length && folded("feed", `From the feed: ${fromFeed.length}`, fromFeed.map(({ text }) => text)),
      notes.length && folded("notes", `${count(notes.length, "note")} on the last message`, notes),
    ];
  });
  redraw($("history"), history, () => history.map(historyLine).reverse());
}

const folded = (key, title, texts) =>
  el("li", {}, el("details", { "data-key": key }, el("summary", {}, title), texts.map((text) => el("p", {}, text))));

function entryLine({ number: entry, kind, text, value, can_extend, is_over, is_accepted }, change) {
  const id = `entry-${entry}`;
  const about = { class: "quiet small", "aria-describedby": id };
  const [{ end: endsAt }] = value[kind];
  const field = { class: "time", value: endsAt, placeholder: "unknown", "data-key": `${id}-${endsAt}` };
  const until = el("input", { ...field, "aria-describedby": id });
  const extend = (event) => {
    event.preventDefault();
    change({ extend: { entry, until: until.value.trim() || null } });
  };
  const end = el("button", { ...about, type: "button", onclick: () => change({ end: { entry } }) },
    can_extend ? "End now" : (LIFTING[kind] ?? "Lift"));
  return el("li", { class: is_over && "muted" },
    el("span", { id, class: can_extend ? "whole" : "wide" }, text, " ",
      !is_accepted && el("span", { class: "tag new" }, "not yet accepted")),
    can_extend
      ? el("form", { onsubmit: extend },
        el("label", { class: "check" }, "Ends at", until), el("button", about, "Set"), !is_over && end)
      : end);
}

const historyLine = ({ now, by, text, job }) =>
  el("li", {}, el("time", {}, now),
    el("span", { class: "wide" },
      job ? el("a", { href: `jobs/${job}/report`, target: "_blank" }, text) : text,
      by && el("span", { class: "muted" }, ` ${by}`)));
