// What the page says of the link and the run, and the nodes' warnings.

import { byId, element, fill, sentence, setText } from "./dom.js";

const AGAIN = "To run again, repeat the launch command in its terminal. This page then follows the new run.";

// The badge's class and text, then a heading and its paragraphs, if there is more to say than "Live".
function describe({ alive, refusal, state: { run } }) {
  if (refusal) return ["bad", "Refused", sentence(refusal)];
  if (run.phase === "ended") {
    const report = run.report && `Report${alive && !run.answer ? " (being written)" : ""}: ${run.report}`;
    return ["", "Ended", `The run has ended (${run.ended_by || "interrupted"}).`, run.answer, report, AGAIN];
  }
  if (run.phase === "closed") return ["", "Closed", "The console has closed.", "It knew of no robot.", AGAIN];
  if (!alive) return ["bad", "Link lost", "The link is lost. This picture is old, and robots may still be moving."];
  if (run.phase === "waiting") return ["", "Waiting", "Waiting for a run.", "No node is heard yet in this console's ROS_DOMAIN_ID."];
  if (run.phase === "starting") return ["caution", "Starting", "The nodes are starting.", "On a first start they are compiling, which takes a minute or two."];
  return ["good", "Live"];
}

export function showStatus(link) {
  const [kind, badge, ...message] = describe(link);
  setText(byId("link"), badge);
  byId("link").className = `badge ${kind}`;
  byId("status").className = kind;
  fill(byId("status"), message.filter(Boolean), (lines) => lines.map((line) => element("p", {}, line)));
  document.body.classList.toggle("lost", kind === "bad");
}

// A guard that holds its robot also warns of it.
const repeats = (warning, guard) => guard?.held && warning.startsWith("guard: ") && warning.includes(guard.state.replace("stopped: ", ""));

// A pose filter's come first, since they name the mistakes in a set-up that the others follow from.
export function showWarnings({ groups, guards }) {
  const warnings = Object.entries(groups).flatMap(([owner, group]) => group.warnings.filter((text) => !repeats(text, guards[owner])).map((text) => [owner, text]));
  warnings.sort(([, a], [, b]) => b.startsWith("pose_filter:") - a.startsWith("pose_filter:"));
  fill(byId("warnings"), warnings, () => warnings.map(([owner, text]) => element("li", {}, owner === "/" ? "" : element("b", {}, `${owner} `), element("span", {}, text))));
}
