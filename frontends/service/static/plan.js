// One plan, as its difference from the plan that was in force.
import { $, count, el, minutesOf, number, redraw, unbroken } from "./dom.js";
import { tiles } from "./figures.js";

const SOON_MIN = 30;
const MOST_LISTED = 4;
const CHOICES = ["forbid", "pin", "turn"];
const UNTRIED = "Compare aims: “Fewest cancellations” also tries to cut trains short and to run units empty.";
const CHECKS = { checked: "checked", assumed: "assumed", conflict: "does not fit" };

// `view` has the job, its outcome and actions, the figures in force, the incident's entries, the clock, and `change`.
export function showPlan(view) {
  const { job, outcome, actions, inForce, entries, now, withTiles } = view;
  const figures = outcome?.figures;
  const plan = [job?.id, job?.state, outcome?.objective];
  $("filter").hidden = !figures;
  $("report").hidden = !job?.outcome?.figures;
  if (job) $("report").href = `jobs/${job.id}/report`;
  redraw($("summary"), [plan, inForce, withTiles, entries], () => {
    if (!figures) return withoutPlan(view);
    const linesOf = (kind) => actions.filter((a) => a.kind === kind).map((action) => headed(action, view));
    const caught = linesOf("caught");
    return [
      withTiles && tiles(figures, inForce),
      el("p", { class: "muted" },
        `The disruption itself blocks ${count(figures.trains_blocked, "train")}, `,
        `over ${number(figures.train_km_blocked)} train-km. `,
        `New turns: ${number(figures.turns_checked)} checked, ${number(figures.turns_assumed)} assumed to fit.`),
      list("Needs a person", "notice", actions.filter((a) => a.needs_person).map((a) => headed(a, view))),
      caught.length && el("details", { "data-key": "caught" },
        el("summary", {}, `Taken to get through the blockage: ${count(caught.length, "train")}`), lines(caught)),
      el("div", { class: "columns" },
        list("Cancelled", "", linesOf("cancel"), 2),
        list("Most crowded", "", outcome.crowded.slice(0, 3).map(crowded))),
      outcome.untried?.length && el("p", { class: "muted" }, UNTRIED),
    ];
  });
  const filter = [$("soon").checked, $("search").value.trim().toLowerCase()];
  redraw($("difference"), [plan, entries, now, filter], () => figures && difference(view, ...filter));
  redraw($("details"), plan, () => job?.outcome?.figures && details(job));
}

function withoutPlan({ job, outcome, entries }) {
  const hasChoices = outcome?.status === "infeasible" && entries.some(({ kind }) => CHOICES.includes(kind));
  const advice = hasChoices && "A refusal or a pin may be the cause. Lift it under “What is known”.";
  return [job?.error, ...(outcome?.notes ?? []), advice].map((text) => text && el("p", { class: "notice" }, text));
}

const lines = (items) => el("ul", { class: "lines" }, items.map((item) => el("li", {}, item)));

function list(title, kind, items, most = MOST_LISTED) {
  const rest = items.slice(most);
  return items.length && el("div", { class: kind }, el("h3", {}, title), lines(items.slice(0, most)),
    rest.length && el("details", { "data-key": title }, el("summary", {}, `${rest.length} more`), lines(rest)));
}

const placeOf = ({ station_name, train }) => [station_name, train && `train ${train}`].filter(Boolean).join(", ");

const headed = (action, view) => [
  action.time && el("time", {}, action.time.slice(0, 5)),
  el("span", { class: "wide" }, action.time && placeOf(action) && el("b", {}, unbroken(`${placeOf(action)}: `)),
    unbroken(action.text)),
  choices(action, view),
];

const crowded = (train) => [
  el("time", {}, train.departure.slice(0, 5)),
  el("span", { class: "wide" }, el("b", {}, unbroken(`${train.origin_name}, train ${train.train}: `)),
    `${number(train.seats)} seats for ${number(train.passengers)} people to ${train.destination_name}. `,
    train.seats_before && train.seats_before !== train.seats && el("small", { class: "nowrap" }, `had ${number(train.seats_before)}`)),
];

function difference({ actions, ...view }, isSoonOnly, search) {
  const isShown = (action) =>
    // What needs a person shows in its train's row too, but a conflict's own line repeats the order.
    (action.time || !action.needs_person) && !["conflict", "caught"].includes(action.kind) &&
    !(isSoonOnly && minutesOf(action.time) > minutesOf(view.now) + SOON_MIN) &&
    [action.station, action.station_name, action.train, ...action.call_trains]
      .some((name) => name.toLowerCase().includes(search));
  const shown = actions.filter(isShown);
  const [toDo, unfit] = [shown.filter((a) => a.kind !== "refused"), shown.filter((a) => a.kind === "refused")];
  const [fresh, standing] = [toDo.filter((a) => a.is_new), toDo.filter((a) => !a.is_new)];
  const folded = (key, some, title) =>
    some.length && el("details", { "data-key": key }, el("summary", {}, title), table(some, view));
  const nothing = isSoonOnly || search ? "Nothing new matches." : "There is nothing new to do.";
  return [
    fresh.length ? table(fresh, view) : el("p", { class: "muted" }, nothing),
    folded("standing", standing, `Still standing: ${count(standing.length, "earlier instruction")}`),
    folded("unfit", unfit, `Tried, and does not fit: ${number(unfit.length)}`),
  ];
}

// One row for each train and station, by the time of its first instruction.
function table(actions, view) {
  const rows = new Map();
  for (const action of actions.toSorted((a, b) => (a.time ?? "").localeCompare(b.time ?? ""))) {
    const key = JSON.stringify([action.station, action.call_trains[0] ?? [action.train, action.text]]);
    rows.set(key, [...(rows.get(key) ?? []), action]);
  }
  const row = (together) => {
    const [first] = together;
    const trains = first.call_trains.length ? first.call_trains : [first.train];
    return el("tr", { class: minutesOf(together.at(-1).time) < minutesOf(view.now) && "muted" },
      el("td", {}, el("time", {}, first.time?.slice(0, 5))), el("th", { scope: "row" }, first.station_name),
      el("td", {}, trains.map((train, at) => [at > 0 && " ", el("span", {}, at > 0 && "→ ", train)])),
      el("td", {}, together.map((action) => instruction(action, first, view))));
  };
  return el("table", { class: "actions" },
    el("thead", {}, el("tr", {}, ["time", "station", "train", "what to do"].map((title) => el("th", {}, title)))),
    el("tbody", {}, [...rows.values()].map(row)));
}

function instruction(action, first, view) {
  const { text, time, platform, yard, driver, units, check } = action;
  const facts = [
    time !== first.time && time && `at ${time.slice(0, 5)}`,
    platform && check && `platform ${platform}`,
    yard && !text.includes("track ") && `track ${yard}`,
    driver && `driver ${driver}`,
    units.filter((unit) => !text.includes(unit)).join(" + "),
  ];
  const fact = (words, at) => [at > 0 && " · ", el("span", { class: words.length < 24 && "nowrap" }, unbroken(words))];
  return el("div", { class: "instruction" },
    el("span", { class: action.needs_person ? "wide bad" : "wide" },
      unbroken(text), " ", el("small", {}, facts.filter(Boolean).map(fact)), " ",
      check && el("span", { class: `tag ${check}` }, CHECKS[check])),
    choices(action, view));
}

function choices(action, { entries, change }) {
  if (!action.refuse) return null;
  const what = `the ${action.move === "turn" ? "turn" : "move"} at ${placeOf(action)}`;
  const pinned = entries.find(({ value }) => JSON.stringify(value) === JSON.stringify(action.pin));
  const button = (verb, request) =>
    el("button", { class: "quiet small", "aria-label": `${verb} ${what}`, onclick: () => change(request) }, verb);
  return el("span", { class: "buttons" }, button("Refuse", { add: action.refuse }),
    pinned ? button("Unpin", { end: { entry: pinned.number } }) : button("Pin", { add: action.pin }));
}

function details({ id, outcome }) {
  const search = outcome.status === "optimal" ? "Optimal for this aim" : "Stopped before it was proven optimal";
  const bound = outcome.bound ? `, bound ${number(outcome.bound)}` : "";
  return [
    el("nav", {},
      el("a", { href: `jobs/${id}/result.zip` }, "Files (zip)"),
      el("a", { href: `jobs/${id}/result`, download: "result.json" }, "JSON")),
    el("details", {}, el("summary", {}, "Details of the search"),
      el("p", {}, `${search}: objective ${number(outcome.objective)}${bound}, in ${outcome.seconds.toFixed(1)} s.`)),
  ];
}
