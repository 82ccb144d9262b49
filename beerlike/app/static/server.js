// Asking the server, and following the state of the project.

const POLL_MS = 1000;
const PATIENCE_MS = 4000;

// `lasting`: the server has understood and refused, so asking again would not help.
export class Refusal extends Error {
  constructor(message, lasting = false) {
    super(message);
    this.lasting = lasting;
  }
}

export const address = (path, values = {}) => `/api/${path}?${new URLSearchParams(values)}`;

export async function request(url, options) {
  let response;
  try {
    response = await fetch(url, options);
  } catch {
    throw new Refusal("beerlike does not answer. If it has stopped, start it again.");
  }
  if (response.ok) return response;
  throw new Refusal(await response.text(), response.status !== 403 && response.status < 500);
}

export const get = async (path, values) => (await request(address(path, values))).json();

export async function post(path, values = {}, options = {}) {
  const headers = { "Content-Type": "application/json" };
  return (await request(address(path), { method: "POST", headers, body: JSON.stringify(values), ...options })).json();
}

// For what must be known to have arrived, or else be sent again. Only a short one can outlive its tab.
export const deliver = (path, values) =>
  post(path, values, { keepalive: JSON.stringify(values).length < 10_000, signal: AbortSignal.timeout(PATIENCE_MS) });

// Gives a function of a stamp, which calls `load` whenever that stamp is new, or `load` failed.
export function onceFor(load) {
  let loaded;
  return async (stamp) => {
    if (stamp === loaded) return;
    loaded = stamp;
    try {
      await load();
    } catch (error) {
      loaded = undefined;
      throw error;
    }
  };
}

// The latest answer to /api/state, and `trouble`, which says why there is no newer one.
export const project = {};
const watchers = [];
let timer;
let asked = 0;

export const watch = (watcher) => watchers.push(watcher);

export async function poll() {
  const turn = ++asked;
  clearTimeout(timer);
  const news = await get("state").catch((error) => ({ trouble: error.message }));
  if (turn !== asked) return;
  timer = setTimeout(poll, POLL_MS);
  Object.assign(project, { trouble: "" }, news);
  for (const watcher of watchers) watcher();
}

export function stopPolling() {
  asked++;
  clearTimeout(timer);
}
