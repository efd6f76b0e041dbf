// Users' text only ever goes into textContent or value, never into markup.
const $ = (id) => document.getElementById(id);
let instances = [];
let stream = null;

function showError(message) {
  $("error").textContent = message;
  $("error").hidden = !message;
}

async function call(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (response.status === 401) {
    const wasAsked = !$("sign-in").hidden;
    $("sign-in").hidden = false;
    $("blockage").hidden = true;
    throw new Error(wasAsked ? "That is not the token." : "");
  }
  if (!response.ok) {
    const problem = await response.json().catch(() => ({ detail: response.statusText }));
    throw new Error(problem.detail);
  }
  return response.status === 204 ? null : response.json();
}

// Runs one thing that the user asked for, and shows why if it fails.
const attempt = (action) => async (event) => {
  if (event?.type === "submit") event.preventDefault();
  showError("");
  $("solve").disabled = true;
  try {
    await action();
  } catch (error) {
    showError(error.message);
  } finally {
    $("solve").disabled = false;
  }
};

async function listInstances(chosen) {
  instances = await call("instances");
  const label = (instance) => `${instance.name} (${instance.trips.toLocaleString("en")} trips)`;
  $("instance").replaceChildren(...instances.map((instance) => new Option(label(instance), instance.id)));
  if (chosen) $("instance").value = chosen;
  $("sign-in").hidden = true;
  $("blockage").hidden = false;
  fillForm();
}

function fillForm(blockage) {
  const instance = instances.find(({ id }) => id === $("instance").value);
  const options = () =>
    (instance?.stations ?? [])
      .map(({ code, name }) => new Option(name && name !== code ? `${name} (${code})` : code, code))
      .sort((a, b) => a.text.localeCompare(b.text));
  $("from").replaceChildren(...options());
  $("to").replaceChildren(...options());
  blockage ??= instance?.example_blockage;
  if (!blockage) return;
  $("from").value = blockage.between[0];
  $("to").value = blockage.between.at(-1);
  $("start").value = blockage.start;
  $("end").value = blockage.end;
}

const number = (value) => (value == null ? "" : Math.round(value).toLocaleString("en"));

// The last row is "Searching" while no round has ended, and the next step takes its place.
function addStep(seconds, step, objective, bound) {
  const last = $("steps").lastElementChild;
  if (last?.cells[1].textContent === "Searching") last.remove();
  const gap = objective && bound != null ? `${(100 * Math.max(0, 1 - bound / objective)).toFixed(2)}%` : "";
  const row = $("steps").insertRow();
  for (const text of [seconds.toFixed(1), step, number(objective), number(bound), gap]) {
    row.insertCell().textContent = text;
  }
}

const OUTCOMES = {
  optimal: "Optimal plan",
  feasible: "Best plan so far",
  infeasible: "No plan is possible",
  no_plan: "Stopped before it found a plan",
};
const STATES = { queued: "Waiting in the queue", running: "Solving", cancelled: "Cancelled", failed: "Failed" };

function showJob(job) {
  const hasEnded = !["queued", "running"].includes(job.state);
  const outcome = job.outcome;
  const cost = outcome?.objective == null ? "" : `, objective ${number(outcome.objective)}`;
  $("state").textContent = outcome
    ? `${OUTCOMES[outcome.status]}${cost}, in ${outcome.seconds.toFixed(1)} s`
    : STATES[job.state];
  $("cancel").hidden = hasEnded;
  $("cancel").disabled = job.cancel_asked;
  $("links").hidden = $("report").hidden = !outcome;
  $("progress").open = !outcome;
  if (job.error) showError(job.error);
  if (hasEnded) stream.close();
  if (outcome) {
    $("open-report").href = `jobs/${job.id}/report`;
    $("get-files").href = `jobs/${job.id}/result.zip`;
    $("get-json").href = `jobs/${job.id}/result`;
    // Unlike setting src, this adds no step to the browser's history.
    $("report").contentWindow.location.replace($("open-report").href);
  }
}

function follow(job) {
  stream?.close();
  history.replaceState(null, "", `#${job.id}`);
  $("steps").replaceChildren();
  $("report").contentWindow.location.replace("about:blank");
  $("job").hidden = false;
  $("cancel").onclick = attempt(() => call(`jobs/${job.id}/cancel`, { method: "POST" }));
  stream = new EventSource(`jobs/${job.id}/events`);
  const on = (kind, show) => stream.addEventListener(kind, (event) => show(JSON.parse(event.data)));
  on("state", showJob);
  on("plan", (plan) => addStep(plan.seconds, "A better plan passed every check", plan.objective, plan.bound));
  on("progress", ({ seconds, objective, bound, round }) => {
    if (!round) return addStep(seconds, "Searching", objective, bound);
    const verdict = round.cuts ? `${round.cuts} refused` : "every move fits";
    addStep(round.seconds, `Round ${round.number}: ${verdict}`, round.objective, round.bound);
  });
  stream.onerror = () => showError("The connection is lost. The job goes on once the service is back.");
  stream.onopen = () => showError("");
}

async function start() {
  await listInstances();
  if (!/^#[0-9a-f]+$/.test(location.hash)) return;
  const job = await call(`jobs/${location.hash.slice(1)}`);
  $("instance").value = job.instance;
  fillForm(job.request.disruption.blockage?.[0]);
  follow(job);
}

$("sign-in").onsubmit = attempt(async () => {
  await call("session", { method: "POST", headers: { Authorization: `Bearer ${$("token").value.trim()}` } });
  $("token").value = "";
  await start();
});

$("instance").onchange = () => fillForm();

$("upload").onchange = attempt(async () => {
  const [file] = $("upload").files;
  if (!file) return;
  const name = encodeURIComponent(file.name.replace(/\.\w+$/, "").slice(0, 200));
  try {
    await listInstances((await call(`instances?name=${name}`, { method: "POST", body: file })).id);
  } finally {
    $("upload").value = "";
  }
});

$("blockage").onsubmit = attempt(async () => {
  const blockage = { between: [$("from").value, $("to").value], start: $("start").value, end: $("end").value };
  const job = await call(`instances/${$("instance").value}/jobs`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ disruption: { blockage: [blockage] } }),
  });
  follow(job);
});

attempt(start)();
