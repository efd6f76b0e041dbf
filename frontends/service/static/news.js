// The form in which a dispatcher says what has happened.
import { remembered } from "./api.js";
import { $ } from "./dom.js";
import { mark, onPick, showNetwork } from "./map.js";

let instanceId = null;
let labels = new Map();
let units = [];

const typed = (id) => $(id).value.trim();

export async function useInstance(id) {
  if (id === instanceId) return;
  const network = await remembered(`instances/${id}/network`);
  const uses = new Map();
  for (const { name } of network.stations) uses.set(name, (uses.get(name) ?? 0) + 1);
  instanceId = id;
  labels = new Map(network.stations.map(({ code, name }) => [code, uses.get(name) > 1 ? `${name} (${code})` : name]));
  $("stations").replaceChildren(...[...labels].map(([code, label]) => new Option(code, label)));
  $("trains").replaceChildren(...network.trains.map((train) => new Option("", train)));
  showNetwork(network);
  clear();
}

export function useUnits(places) {
  units = places;
  $("units").replaceChildren(...units.map(({ unit, text }) => new Option(text, unit)));
}

export function fill({ between, start, end }) {
  $("kind").value = "blockage";
  $("from").value = labels.get(between[0]);
  $("to").value = labels.get(between.at(-1));
  $("via").value = between.length > 2 ? labels.get(between[1]) : "";
  $("start").value = start;
  $("end").value = end;
  showKind();
}

export function clear() {
  for (const input of $("news").querySelectorAll("fieldset input")) input.value = "";
  showKind();
}

// What is not known here goes to the service as it was typed, to be matched or explained there.
function codeOf(text) {
  const isNamed = (name) => name.toLowerCase() === text.toLowerCase();
  const all = [...labels];
  const found = all.find(([, label]) => label === text) ?? all.find((names) => names.some(isNamed));
  return labels.has(text) ? text : (found?.[0] ?? text);
}

const between = () => ["from", "via", "to"].map(typed).filter(Boolean).map(codeOf);

function failedUnit() {
  const text = typed("unit");
  const onTrain = units.some(({ unit }) => unit === text) ? [] : units.filter(({ train }) => train === text);
  if (onTrain.length > 1) {
    throw new Error(`Train ${text} has several units; name one:\n${onTrain.map((u) => `${u.unit}: ${u.text}`).join("\n")}`);
  }
  return onTrain[0]?.unit ?? text;
}

// The form as the entries of a disruption.
export function entries(now) {
  const period = { start: typed("start") || now, end: typed("end") || undefined };
  const makers = {
    blockage: () => ({ between: between(), ...period }),
    closure: () => ({ station: codeOf(typed("station")), [$("part").value]: typed("part-name"), ...period }),
    failure: () => ({ unit: failedUnit(), time: now }),
    delay: () => ({ train: typed("train"), minutes: typed("minutes"), start: period.start }),
    cancel: () => ({ trains: [typed("train")] }),
  };
  return { [$("kind").value]: [makers[$("kind").value]()] };
}

const stretchOf = (codes) =>
  remembered(`instances/${instanceId}/stretch?${new URLSearchParams(codes.map((code) => ["between", code]))}`);

export async function showBlocked(blockages) {
  mark({ blocked: await Promise.all(blockages.map((blockage) => stretchOf(blockage.between))) });
}

async function showPicked() {
  const chosen = () => ({ blockage: between(), closure: [codeOf(typed("station"))] })[$("kind").value] ?? [];
  const ends = chosen();
  mark({ ends, picked: [] });
  if (ends.length < 2 || !ends.every((code) => labels.has(code))) return;
  const picked = await stretchOf(ends).catch(() => []); // Proposing says why there is no way.
  if (JSON.stringify(ends) === JSON.stringify(chosen())) mark({ picked });
}

function showKind() {
  for (const fieldset of $("news").querySelectorAll("fieldset")) {
    fieldset.disabled = fieldset.hidden = !fieldset.dataset.kinds.split(" ").includes($("kind").value);
  }
  showPicked();
}

onPick((codes, isVia) => {
  const [first, second = ""] = codes.map((code) => labels.get(code));
  if ($("kind").value === "closure") {
    $("station").value = first;
  } else if (isVia) {
    $("via").value = first;
  } else if (typed("from") && !typed("to") && !second) {
    $("to").value = first;
  } else {
    [$("from").value, $("to").value, $("via").value] = [first, second, ""];
  }
  if ($("kind").value !== "closure") $("kind").value = "blockage";
  showKind();
});
$("kind").addEventListener("change", showKind);
for (const id of ["from", "to", "via", "station"]) $(id).oninput = showPicked;
