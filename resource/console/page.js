// Joins the page's parts.

import { Cards } from "./cards.js";
import { byId, say } from "./dom.js";
import { Driving } from "./driving.js";
import { Link, request } from "./link.js";
import { LiveMap } from "./map.js";
import { Orders } from "./orders.js";
import { showStatus, showWarnings } from "./status.js";

export const link = new Link({ onNews, onLost, onError: say });
export const map = new LiveMap(byId("map"), link.state, givePose);
const driving = new Driving(link);
const orders = new Orders(link, driving);
const cards = new Cards({
  hold: (robot) => orders.stop(robot),
  free: (robot) => orders.release(robot),
  drive(robot) {
    driving.choose(driving.robot === robot ? null : robot);
    const first = link.state.guards[robot].held ? `resume ${robot}, which stays under your control; then ` : "";
    say(driving.robot ? `${first}hold the arrow keys, or W A S D, to drive ${robot}` : `${robot} stands until it is resumed`);
    show();
  },
  dismiss: (robot) => request("dismiss", { robot }).catch((problem) => say(problem.message)),
  place: (robot) => choosePlaced(map.placing.robot === robot ? null : robot),
});
let shown = { run: "", alive: false };

function show() {
  showStatus(link);
  showWarnings(link.state);
  orders.show();
  cards.show(link, { driven: driving.robot, placed: map.placing.robot });
  shown = { run: link.state.run.id, alive: link.alive };
}

// What the person chose for one run, and was told of it, does not hold for the next.
function forgetRun() {
  driving.choose(null);
  map.reset();
  cards.reset();
  orders.reset();
  say("");
}

function onNews(news) {
  if (link.state.run.id !== shown.run) forgetRun();
  if (link.hasEnded) {
    driving.choose(null);
    map.placing.choose(null);
  }
  driving.follow(link.state.guards[driving.robot]);
  if (news.run || news.groups || news.guards || link.alive !== shown.alive) show();
  if (news.frame) map.extendTrails();
  map.redraw();
}

function onLost() {
  driving.letGo();
  show();
}

function choosePlaced(robot) {
  map.placing.choose(robot);
  say(robot ? `press where ${robot} is, and drag the way that it faces` : "");
  show();
}

async function givePose(robot, pose) {
  if (pose.yaw === undefined) return choosePlaced(robot);
  choosePlaced(null);
  try {
    await request("pose", { robot, ...pose });
    say(`the pose was sent to ${robot}`);
  } catch (problem) {
    say(problem.message);
  }
}

addEventListener("keydown", (event) => event.key === "Escape" && choosePlaced(null));
byId("zoom-in").onclick = () => map.zoom(1.5);
byId("zoom-out").onclick = () => map.zoom(1 / 1.5);
byId("zoom-fit").onclick = () => map.fit();
