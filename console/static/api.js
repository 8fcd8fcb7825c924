// The console's server, which passes each call on to gRPC. Fields are named as in the .proto files.

const TOKEN = "lightgrove-token";

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;

export const setToken = (token) => (token ? sessionStorage.setItem(TOKEN, token) : sessionStorage.removeItem(TOKEN));

const apiError = ({ error, status, reason }) => Object.assign(new Error(error), { status, reason });

const noAnswerError = () => apiError({ error: "the console's server does not answer", status: 503 });

async function request(path, options) {
  const headers = { "Content-Type": "application/json" };
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem(TOKEN)}`;
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => Promise.reject(noAnswerError()));
  if (response.ok) return response;
  throw apiError(await response.json().catch(() => ({ error: response.statusText, status: response.status })));
}

export const network = async (signal) => (await request("network", { signal })).json();

/** The controller's latest events, up to the one with this cursor. */
export const history = async (cursor, signal) =>
  (await (await request(`history?cursor=${encodeURIComponent(cursor)}`, { signal })).json()).events;

export const call = async (name, message = {}, signal = null) =>
  (await request(name, { method: "POST", body: JSON.stringify(message), signal })).json();

/** Events after `cursor`, until the stream fails. */
export async function* events(cursor, signal) {
  const response = await request(`events?cursor=${encodeURIComponent(cursor)}`, { signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ;) {
    const { value, done } = await reader.read().catch(() => ({ done: true }));
    if (done) throw noAnswerError();
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const event of lines.map((line) => JSON.parse(line))) {
      if (event.error) throw apiError(event);
      yield event;
    }
  }
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
