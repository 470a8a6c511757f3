// Calls the gateway. The token travels in a header and never in a cookie or address, so no
// other page can make the browser send it.

import { tell } from "./dom.js";

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem("token") !== null;
export const setToken = (token) => sessionStorage.setItem("token", token);
export const planPath = (plan) => `plans/${encodeURIComponent(plan.id)}`;

export async function call(path, { headers = {}, ...options } = {}) {
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem("token")}`;
  const response = await fetch(`api/${path}`, { headers, ...options });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.detail ?? response.statusText);
}

export const get = async (path) => (await call(path)).json();

export async function send(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await call(path, { method: "POST", headers, body: JSON.stringify(body) })).json();
}

/** Sends, and tells the dispatcher the outcome. Gives the reply, or null if it failed. */
export async function post(path, body, success) {
  try {
    const reply = await send(path, body);
    if (reply.warnings?.length && "published" in reply) tell(`Sent, but ${reply.warnings[0]}`);
    else if (success) tell(success);
    return reply;
  } catch (error) {
    tell(error instanceof Refusal ? `Not done: ${error.message}` : "The gateway did not answer");
    return null;
  }
}

export async function download(path, name) {
  try {
    const address = URL.createObjectURL(await (await call(path)).blob());
    Object.assign(document.createElement("a"), { href: address, download: name }).click();
    URL.revokeObjectURL(address);
  } catch (error) {
    tell(`Not saved: ${error.message}`);
  }
}
