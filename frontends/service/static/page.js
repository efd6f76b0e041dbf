// The desk: one incident as the service has it, and the requests that move it on.
import { call, post, remembered } from "./api.js";
import { $, minutesOf, redraw, timeOf } from "./dom.js";
import { comparison, hasEnded, stateOf } from "./figures.js";
import { showKnown } from "./known.js";
import * as news from "./news.js";
import { showPlan } from "./plan.js";
import { bestSoFar } from "./search.js";

// Asking again shows what other desks do, and holds no connection open that a proxy could cut.
const SOLVING_POLL_MS = 300;
const IDLE_POLL_MS = 2000;
const LONGER_SEARCH_S = 300;
const DAY = { day: "numeric", month: "short" };
const LOST = "The connection is lost. Nothing that was accepted is lost with it.";

let instances = [];
let aimTitles = new Map();
let incident = null;
let chosenAim = null;
let shownJob = null;
let isBusy = false;
let requestsSent = 0;
let poll = null;

const now = () => $("clock").value.trim();
const by = () => $("by").value.trim();

function showError(message) {
  $("error-text").textContent = message.replace(/^./, (letter) => letter.toUpperCase());
  $("error").hidden = !message;
}

function showSignIn(isNeeded) {
  $("sign-in").hidden = !isNeeded;
  $("desk").hidden = $("bar").hidden = isNeeded;
}

// Runs one thing that the user asked for, and shows why if it fails. Returns whether it went well.
const attempt = (action) => async (argument) => {
  if (argument?.type === "submit") argument.preventDefault();
  if (isBusy) return false;
  isBusy = document.body.classList.toggle("busy", true);
  requestsSent += 1;
  showError("");
  try {
    await action(argument);
    return true;
  } catch (error) {
    const wasAsked = !$("sign-in").hidden;
    if (error.status === 401) showSignIn(true);
    showError(error.status !== 401 ? error.message : wasAsked ? "That is not the token." : "");
    return false;
  } finally {
    isBusy = document.body.classList.toggle("busy", false);
    pollSoon();
  }
};

function pollSoon() {
  clearTimeout(poll);
  if (incident) poll = setTimeout(refresh, incident.proposals.every(hasEnded) ? IDLE_POLL_MS : SOLVING_POLL_MS);
}

async function refresh() {
  if (isBusy) return;
  const sent = requestsSent;
  try {
    const latest = await call(`incidents/${incident.id}`);
    if ($("error-text").textContent === LOST) showError("");
    if (sent === requestsSent) await show(latest);
  } catch (error) {
    if (error.status === 401) return showSignIn(true);
    showError(error.status ? error.message : LOST);
  }
  pollSoon();
}

async function show(latest) {
  const before = incident;
  incident = latest;
  if (latest && (latest.id !== before?.id || latest.now !== before.now)) $("clock").value = latest.now;
  if (latest?.id !== before?.id || latest?.revision !== before?.revision) chosenAim = null;
  $("choose-instance").hidden = Boolean(latest);
  $("replan").hidden = !latest;
  $("desk").classList.toggle("under-way", Boolean(latest));
  showKnown(latest, change);
  await draw();
  const inForce = (latest?.entries ?? []).filter((entry) => !entry.is_over);
  await news.showBlocked(inForce.flatMap((entry) => entry.value.blockage ?? []));
}

// The latest for each aim, since one that was stopped may have been asked for again.
const proposals = () => [...new Map(incident?.proposals.map((job) => [job.request.aim, job])).values()];
const chosenProposal = () => proposals().find((job) => job.request.aim === chosenAim) ?? proposals()[0];

async function draw() {
  const proposal = chosenProposal();
  const job = proposal ?? incident?.accepted;
  const best = bestSoFar(job, draw);
  const actions = job?.outcome?.figures ? await remembered(`jobs/${job.id}/actions`) : (best?.actions ?? []);
  if (job !== (chosenProposal() ?? incident?.accepted)) return; // A later drawing has overtaken this one.
  shownJob = job;
  const [title, state, changes] = headings(proposal, best);
  for (const [id, text] of [["plan-title", title], ["plan-state", state], ["difference-title", changes]]) {
    redraw($(id), text, () => text);
  }
  const isBehind = Boolean(proposal) && minutesOf(now()) > minutesOf(incident.now);
  $("behind").hidden = !isBehind;
  $("behind").textContent = `This was planned from ${incident?.now}, and the clock has moved on. Plan afresh first.`;
  $("accept").hidden = !proposal?.outcome?.figures;
  $("accept").disabled = isBehind;
  $("stop").hidden = !proposal || hasEnded(proposal);
  $("unproven").hidden = proposal?.outcome?.status !== "feasible";
  const isDone = (job) => !hasEnded(job) || (job.outcome && job.outcome.status !== "no_plan");
  $("compare").hidden = !proposal || proposals().filter(isDone).length >= aimTitles.size;
  $("discard").hidden = !proposal;
  const isCompared = proposals().length > 1;
  redraw($("aims"), [proposals().map(({ id, state }) => [id, state]), proposal?.id], () =>
    isCompared && comparison(proposals(), proposal, aimTitles, choose));
  const plan = { job, outcome: job?.outcome ?? best, actions };
  const tonight = { units_out_of_place: incident?.accepted?.outcome.figures.units_out_of_place ?? 0 };
  const inForce = proposal ? { ...plan.outcome?.in_force, ...tonight } : {};
  showPlan({ ...plan, inForce, entries: incident?.entries, now: now(), withTiles: !isCompared || Boolean(best), change });
}

function headings(proposal, best) {
  const number = incident?.plan_number ?? 0;
  const nameOf = (plan) => (plan ? `plan ${plan}` : "the day plan");
  const aimOf = (job) => aimTitles.get(job.request.aim).toLowerCase();
  if (proposal) {
    const state = proposal.outcome?.figures
      ? `From ${incident.now}, ${aimOf(proposal)}. Until it is accepted, ${nameOf(number)} stays in force.`
      : `${stateOf(proposal)}${best ? " This is the best plan so far." : ""}`;
    return [`Proposal for plan ${number + 1}`, state, `What changes from ${nameOf(number)}`];
  }
  if (!number) return ["The day plan is in force", "Say what has happened, and a plan is proposed here.", ""];
  const { now: time, by: person } = incident.history.findLast((line) => line.kind === "accept");
  const state = `Accepted at ${time}${person && ` by ${person}`}: ${aimOf(incident.accepted)}.`;
  return [`Plan ${number} is in force`, state, `What it changed from ${nameOf(number - 1)}`];
}

function choose(job) {
  chosenAim = job.request.aim;
  draw().catch((error) => showError(error.message));
}

// What was pressed may be gone afterwards, so the keyboard goes on from the plan.
async function moveOn(reply) {
  await show(await reply);
  $("plan-title").focus();
}

const send = (step, body) => moveOn(post(`incidents/${incident.id}/${step}`, body));
const sendChange = (request) => send("changes", { ...request, now: now(), by: by(), aim: chosenAim });
const change = attempt(sendChange);

async function listInstances(chosen) {
  instances = await call("instances");
  const label = (instance) => `${instance.name} (${instance.trips.toLocaleString("en")} trips)`;
  $("instance").replaceChildren(...instances.map((instance) => new Option(label(instance), instance.id)));
  if (chosen) $("instance").value = chosen;
}

async function chooseInstance() {
  const instance = instances.find(({ id }) => id === $("instance").value);
  if (!instance) return;
  await news.useInstance(instance.id);
  // Only the demo is filled in. On a real timetable, an example could be taken for news.
  if (instance.id === "demo") news.fill(instance.example_blockage);
  $("clock").value = instance.id === "demo" ? instance.example_blockage.start : wallClock();
}

async function listIncidents(id) {
  const options = (await call("incidents")).map((head) =>
    new Option(`${head.name || "Incident"} (${new Date(head.created).toLocaleDateString([], DAY)})`, head.id));
  $("incident").replaceChildren(new Option("A new incident", ""), ...options);
  $("incident").value = id;
}

async function openIncident(id) {
  const latest = id ? await call(`incidents/${id}`) : null;
  history.replaceState(null, "", id ? `#incident=${id}` : location.pathname);
  await listIncidents(id);
  await (latest ? news.useInstance(latest.instance) : chooseInstance());
  if (latest) news.clear();
  news.useUnits([]);
  await show(latest);
  await listUnits();
}

async function listUnits() {
  if (incident && $("kind").value === "failure") {
    news.useUnits(await call(`incidents/${incident.id}/units?${new URLSearchParams({ now: now() })}`));
  }
}

async function report() {
  const isMessage = $("kind").value === "realtime";
  const [file] = $("message").files;
  await listUnits();
  if (!incident) {
    const add = isMessage ? undefined : news.entries(now());
    await openIncident((await post("incidents", { instance: $("instance").value, now: now(), by: by(), add })).id);
    $("plan-title").focus();
  } else if (!isMessage) {
    await sendChange({ add: news.entries(now()) });
  }
  if (isMessage) {
    const path = `incidents/${incident.id}/realtime?${new URLSearchParams({ by: by() })}`;
    await moveOn(call(path, { method: "POST", body: file }));
  }
  news.clear();
}

async function start() {
  const [, jobId] = /^#([0-9a-f]+)$/.exec(location.hash) ?? [];
  aimTitles = new Map((await call("aims")).map(({ name, title }) => [name, title]));
  if (jobId) return location.replace(`jobs/${jobId}/report`);
  await listInstances();
  showSignIn(false);
  const [, id = ""] = /^#incident=(\w+)$/.exec(location.hash) ?? [];
  await openIncident(id).catch(async (error) => {
    if (error.status === 404) await openIncident("");
    throw error;
  });
}

function wallClock() {
  const time = new Date();
  return timeOf(time.getHours() * 60 + time.getMinutes());
}

function setClock(time) {
  $("clock").value = time;
  draw();
}

$("sign-in").onsubmit = attempt(async () => {
  await call("session", { method: "POST", headers: { Authorization: `Bearer ${$("token").value.trim()}` } });
  $("token").value = "";
  await start();
});
$("upload").onchange = attempt(async () => {
  const [file] = $("upload").files;
  if (!file) return;
  const name = encodeURIComponent(file.name.replace(/\.\w+$/, "").slice(0, 200));
  $("upload").value = "";
  await listInstances((await call(`instances?name=${name}`, { method: "POST", body: file })).id);
  await chooseInstance();
});
$("instance").onchange = attempt(chooseInstance);
$("incident").onchange = attempt(() => openIncident($("incident").value));
$("news").onsubmit = attempt(report);
$("unit").onfocus = () => listUnits().catch((error) => showError(error.message));
$("clock-form").onsubmit = attempt(() => incident && sendChange({}));
$("later").onclick = () => minutesOf(now()) >= 0 && setClock(timeOf(minutesOf(now()) + 5));
$("wall-clock").onclick = () => setClock(wallClock());
$("accept").onclick = attempt(() => send("accept", { proposal: shownJob.id, by: by() }));
$("compare").onclick = attempt(() => send("proposals"));
$("longer").onclick = attempt(() => send("proposals", { aims: [shownJob.request.aim], time_limit_s: LONGER_SEARCH_S }));
$("discard").onclick = attempt(() => send("discard", { by: by() }));
$("stop").onclick = attempt(() => post(`jobs/${shownJob.id}/cancel`));
$("to-news").onclick = () => {
  $("side").focus();
  $("side").scrollIntoView();
};
$("dismiss").onclick = () => showError("");
$("skip").onclick = (event) => {
  event.preventDefault(); // The address names the incident.
  $("plan-title").focus();
};
$("clock").oninput = $("soon").onchange = $("search").oninput = draw;
$("by").value = localStorage.getItem("recouple.by") ?? "";
$("by").onchange = () => localStorage.setItem("recouple.by", by());
window.onhashchange = attempt(start);

attempt(start)();
