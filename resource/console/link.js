// The link to the console's node. It counts as lost as soon as the socket closes, or when no new frame comes.

const LOST_MS = 800;
const GIVE_UP_MS = 5000;
const RETRY_MS = 1000;
const TIMEOUT_MS = 3000;
const token = new URLSearchParams(location.search).get("token");

export async function request(path, body, timeout = TIMEOUT_MS) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const sending = body && { method: "POST", body: JSON.stringify(body), keepalive: true };
  let reply, content;
  try {
    reply = await fetch(`/api/${path}`, { headers, signal: AbortSignal.timeout(timeout), ...sending });
    content = await reply.json();
  } catch {
    throw new Error("the console does not answer; check that it runs");
  }
  if (!reply.ok) throw Object.assign(new Error(content.error), { refused: true });
  return content;
}

export class Link {
  state = { frame: { bodies: {}, marks: [] }, scenery: { marks: [], radii: {} }, groups: {}, guards: {}, run: {} };
  alive = false;
  refusal = "";

  constructor({ onNews, onLost, onError }) {
    Object.assign(this, { onNews, onLost, onError });
    this.connect();
  }

  get hasEnded() {
    return ["ended", "closed"].includes(this.state.run.phase);
  }

  connect() {
    const query = token ? `?token=${encodeURIComponent(token)}` : "";
    this.socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/live${query}`);
    this.socket.onopen = () => this.send({ type: "next" });
    this.socket.onmessage = ({ data }) => this.receive(JSON.parse(data));
    this.socket.onclose = () => this.reconnect();
    this.expectFrame();
  }

  reconnect() {
    this.socket.onclose = this.socket.onmessage = null;
    this.socket.close();
    this.timers.forEach(clearTimeout);
    this.lose();
    // A browser does not tell why a socket was refused, but a plain request does.
    request("state").catch((problem) => {
      this.refusal = problem.refused ? problem.message : "";
      if (!this.alive) this.onLost();
    });
    setTimeout(() => this.connect(), RETRY_MS);
  }

  expectFrame() {
    this.timers?.forEach(clearTimeout);
    this.timers = [setTimeout(() => this.alive && this.lose(), LOST_MS), setTimeout(() => this.reconnect(), GIVE_UP_MS)];
  }

  lose() {
    this.alive = false;
    this.onLost();
  }

  receive(news) {
    if (news.error) return this.onError(news.error);
    if (news.frame && news.frame.stamp !== this.state.frame.stamp) {
      Object.assign(this, { alive: true, refusal: "" });
      this.expectFrame();
    }
    Object.assign(this.state, news);
    this.send({ type: "next" });
    this.onNews(news);
  }

  // The newest frame's stamp lets the node refuse an order that was held up on its way. Returns whether it was sent.
  send(message) {
    const open = this.socket.readyState === WebSocket.OPEN;
    if (open) this.socket.send(JSON.stringify({ ...message, seen: this.state.frame.stamp }));
    return open;
  }
}
