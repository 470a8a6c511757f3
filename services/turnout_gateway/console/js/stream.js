// Follows the gateway's events. It uses fetch, because EventSource cannot send a token.

import { call } from "./api.js";

// The gateway writes at least every five seconds.
const SILENCE_MS = 9000;

let lastEventId = null;

/** Calls `onEvent(name, data)` until the connection is lost. The next call resumes from there. */
export async function follow(onEvent) {
  const connection = new AbortController();
  let watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
  try {
    const headers = lastEventId ? { "Last-Event-ID": lastEventId } : {};
    const response = await call("stream", { headers, signal: connection.signal });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let pending = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      clearTimeout(watchdog);
      watchdog = setTimeout(() => connection.abort(), SILENCE_MS);
      const blocks = (pending + chunk.value).split("\n\n");
      pending = blocks.pop();
      for (const { id, event, data } of blocks.map(fields)) {
        if (event) onEvent(event, JSON.parse(data));
        lastEventId = id ?? lastEventId;
      }
    }
  } finally {
    clearTimeout(watchdog);
    connection.abort();
  }
}

function fields(block) {
  const split = (line) => [line.slice(0, line.indexOf(":")), line.slice(line.indexOf(":") + 2)];
  return Object.fromEntries(block.split("\n").map(split));
}
