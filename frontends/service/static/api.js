// Requests to the service. A failure is an Error with the service's message, and its status if it answered.
export async function call(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error("The service does not answer.");
  });
  if (!response.ok) {
    const { detail } = await response.json().catch(() => ({ detail: response.statusText }));
    throw Object.assign(new Error(detail), { status: response.status });
  }
  return response.status === 204 ? null : response.json();
}

export const post = (path, body = {}) =>
  call(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

const replies = new Map();

// For what never changes: an instance's network, or an ended job's actions.
export function remembered(path) {
  if (!replies.has(path)) {
    if (replies.size > 100) replies.delete(replies.keys().next().value);
    replies.set(path, call(path));
    replies.get(path).catch(() => replies.delete(path));
  }
  return replies.get(path);
}
