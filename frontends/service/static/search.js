// Follows the one job that is shown while it is solved, for its best plan so far.
let followed = null;

// The outcome and actions of the running job's best plan, if it has one. `onBetter` is called with each new one.
export function bestSoFar(job, onBetter) {
  const id = job?.state === "running" ? job.id : null;
  if (id !== (followed?.id ?? null)) {
    followed?.stream.close();
    followed = id && { id, stream: new EventSource(`jobs/${id}/events`), best: null };
    followed?.stream.addEventListener("plan", (event) => {
      followed.best = JSON.parse(event.data);
      onBetter();
    });
  }
  return followed?.best;
}
