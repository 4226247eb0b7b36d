// The page's line to the server.

const SILENCE_MS = 2500;
const RETRY_MS = 1000;

/** Calls `onUpdate` with each update, and `onLost` again and again while there are none. */
export function follow(onUpdate, onLost) {
  let socket = null;
  let heardMs = performance.now();
  let triedMs = 0;

  function connect() {
    socket?.close();
    triedMs = performance.now();
    const mine = new WebSocket(new URL("api/updates", location.href).href.replace(/^http/, "ws"));
    socket = mine;
    mine.onmessage = (message) => {
      if (mine !== socket) return;
      heardMs = performance.now();
      // The server sends nothing until it is asked, so old data can never queue up for us.
      mine.send("next");
      onUpdate(JSON.parse(message.data));
    };
  }

  connect();
  setInterval(() => {
    const nowMs = performance.now();
    if (nowMs - heardMs > SILENCE_MS) onLost();
    const closed = socket.readyState === WebSocket.CLOSED;
    const hung = nowMs - Math.max(heardMs, triedMs) > 2 * SILENCE_MS;
    if (hung || (closed && nowMs - triedMs > RETRY_MS)) connect();
  }, 250);
}

/** GET, or with a body POST. A refusal is thrown as an Error fit to show. */
export async function request(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" } };
  let response;
  try {
    response = await fetch(`api/${path}`, body && { ...post, body: JSON.stringify(body) });
  } catch {
    throw new Error("The monitor's server does not answer.");
  }
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
