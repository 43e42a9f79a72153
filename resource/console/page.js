// Joins the page's parts.

import { Cards } from "./cards.js";
import { byId, say, sentence, setText } from "./dom.js";
import { Driving } from "./driving.js";
import { Link, request } from "./link.js";
import { LiveMap } from "./map.js";
import { Orders } from "./orders.js";

export const link = new Link({ onNews, onLost, onError: say });
export const map = new LiveMap(byId("map"), link.state, givePose);
const driving = new Driving(link);
const orders = new Orders(link, () => driving.letGo());
const cards = new Cards({
  hold: (robot) => orders.stop(robot),
  free: (robot) => orders.release(robot),
  drive(robot) {
    driving.choose(driving.robot === robot ? null : robot);
    const first = link.state.guards[robot].held ? `resume ${robot}, then ` : "";
    say(driving.robot ? `${first}hold the arrow keys, or W A S D, to drive ${robot}` : "");
    show();
  },
  place: (robot) => choosePlaced(map.placing.robot === robot ? null : robot),
});

function show() {
  const allStand = Object.values(link.state.guards).every((guard) => guard.state.startsWith("stopped"));
  const ending = allStand && Object.values(link.state.groups).map((group) => group.facts["Ended by"]).find(Boolean);
  const [kind, text] = link.alive ? ["good", "Live"] : ending ? ["", "Ended"] : ["bad", "Link lost"];
  setText(byId("link"), text);
  byId("link").className = `badge ${kind}`;
  byId("lost").hidden = link.alive;
  const lost = ending ? `The run has ended (${ending}).` : "The link is lost. This picture is old, and robots may still be moving.";
  setText(byId("lost"), sentence(link.refusal) || lost);
  document.body.className = link.alive ? "" : ending ? "ended" : "lost";
  orders.show();
  cards.show(link.state, { driven: driving.robot, placed: map.placing.robot });
}

function onNews(news) {
  // A stop from anywhere ends the driving, so that the release does not find a key still down.
  if (link.state.guards[driving.robot]?.held) driving.letGo();
  if (news.groups || news.guards || document.body.className) show();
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
