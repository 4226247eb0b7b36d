// The page's line to the server.

const SILENCE_MS = 2500;
const RETRY_MS = 500;
const HUNG_MS = 6000;

/** Calls `onUpdate` with each update, and `onLost` again and again while there are none. */
export function follow(onUpdate, onLost) {
  let socket = null;
  let triedMs = 0;
  let watchdog = setTimeout(missed, SILENCE_MS);

  function connect() {
    socket?.close();
    triedMs = performance.now();
    const mine = new WebSocket(new URL("api/updates", location.href).href.replace(/^http/, "ws"));
    socket = mine;
    mine.onmessage = (message) => {
      if (mine !== socket) return;
      // A fresh timer each time: a hidden tab runs one that repeats only once a minute.
      clearTimeout(watchdog);
      watchdog = setTimeout(missed, SILENCE_MS);
      triedMs = performance.now();
      // The server sends nothing until it is asked, so old data can never queue up for us.
      mine.send("next");
      onUpdate(JSON.parse(message.data));
    };
  }

  function missed() {
    watchdog = setTimeout(missed, RETRY_MS);
    const hung = performance.now() - triedMs > HUNG_MS;
    if (hung || socket.readyState === WebSocket.CLOSED) connect();
    onLost();
  }

  connect();
}

/** GET, or with a body POST. A refusal is thrown as an Error fit to show. */
export async function request(path, body) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" } };
  let response;
  try {
    response = await fetch(`api/${path}`, body && { ...post, body: JSON.stringify(body) });
  } catch {
    throw new Error("The server does not answer.");
  }
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
