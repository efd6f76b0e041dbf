// A plan in a dispatcher's figures, alone or beside the other aims. The service does all the counting.
import { el, number } from "./dom.js";

const FIGURES = [
  { key: "need_a_person", title: "need a person", isBad: true },
  { key: "trains_cancelled", title: "trains cancelled", isBad: true },
  { key: "train_km_cancelled", title: "train-km cancelled", isBad: true },
  { key: "trains_cut_short", title: "trains cut short", isRare: true },
  { key: "empty_runs", title: "empty runs", isRare: true },
  { key: "people_standing", title: "people standing" },
  { key: "trains_changed", title: "trains changed" },
  { key: "moves_checked", title: "moves checked", isNeutral: true },
  { key: "moves_assumed", title: "moves assumed" },
  { key: "units_out_of_place", title: "units out of place tonight" },
];
// One that `isRare` is shown only if some plan has any.
const shown = (plans) => FIGURES.filter(({ key, isRare }) => !isRare || plans.some((figures) => figures?.[key]));
const WAITING = { queued: "Waiting in the queue", running: "Solving…", cancelled: "Stopped", failed: "Failed" };
const WITHOUT_PLAN = { infeasible: "No plan is possible", no_plan: "Stopped before it found a plan" };

export const hasEnded = (job) => !["queued", "running"].includes(job.state);

// Why a job has no figures.
export const stateOf = (job) => (job.outcome ? WITHOUT_PLAN[job.outcome.status] : WAITING[job.state]);

// `inForce` has those figures of the plan in force that can be compared.
export const tiles = (figures, inForce) =>
  el("div", { class: "tiles" }, shown([figures, inForce]).map(({ key, title, isBad }) =>
    el("div", { class: isBad && figures[key] > 0 && "bad" }, el("b", {}, number(figures[key])), title,
      key in inForce && inForce[key] !== figures[key] && el("small", {}, `was ${number(inForce[key])}`))));

export function comparison(proposals, chosen, titles, choose) {
  const columns = shown(proposals.map((job) => job.outcome?.figures));
  const values = (key) => proposals.flatMap((job) => job.outcome?.figures?.[key] ?? []);
  const isSame = (key) => new Set(values(key)).size === 1;
  const isBest = (key, value) => value === Math.min(...values(key)) && value < Math.max(...values(key));
  const cell = ({ key, title, isNeutral }, value) =>
    el("td", { class: isSame(key) ? "same" : !isNeutral && isBest(key, value) && "best", "data-title": title },
      number(value));
  const row = (job) => {
    const { figures, status } = job.outcome ?? {};
    const radio = { type: "radio", name: "aim", checked: job === chosen, "data-key": job.id };
    return el("tr", { class: job === chosen && "chosen" },
      el("th", { scope: "row" }, el("label", { class: "check" },
        el("input", { ...radio, onchange: () => choose(job) }), titles.get(job.request.aim),
        status === "feasible" && el("span", { class: "tag" }, "stopped early"))),
      figures
        ? columns.map((column) => cell(column, figures[column.key]))
        : el("td", { colspan: columns.length, class: "muted waiting" }, stateOf(job)));
  };
  return el("table", { class: "aims" },
    el("thead", {}, el("tr", {}, el("th", {}, "aim"), columns.map(({ title }) => el("th", {}, title)))),
    el("tbody", {}, proposals.map(row)));
}
