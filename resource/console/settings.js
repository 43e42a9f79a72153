// The live settings of one card's nodes. Choices are buttons, since an open list would swallow the space bar.

import { element, sentence } from "./dom.js";
import { request } from "./link.js";

const words = (name) => name.replaceAll("_", " ");

export async function showSettings(panel, group) {
  panel.replaceChildren("Asking the nodes…");
  try {
    const { settings, silent } = await request(`settings?${new URLSearchParams({ group })}`);
    const isShared = (name) => settings.filter((each) => each.name === name).length > 1;
    settings.sort((a, b) => Boolean(b.choices.length) - Boolean(a.choices.length));
    panel.replaceChildren(...settings.map((setting) => row(setting, isShared(setting.name))));
    if (silent.length) panel.append(`No answer from ${silent.join(", ")}.`);
    else if (!settings.length) panel.append("Nothing here can change while it runs.");
  } catch (problem) {
    panel.replaceChildren(sentence(problem.message));
  }
}

function row(setting, nameIsShared) {
  const { node, name, description, choices } = setting;
  const title = sentence(words(name)) + (nameIsShared ? ` (${node.split("/").at(-1)})` : "");
  const problem = element("p", { className: "problem", role: "alert" });
  const [control, show] = (choices.length ? chooser : field)(setting, async (value) => {
    try {
      await request("settings", { node, name, value });
      [setting.value, problem.textContent] = [value, ""];
    } catch (refusal) {
      problem.textContent = refusal.message;
    }
    show();
  });
  control.ariaLabel = title;
  show();
  return element("div", {}, element("span", {}, title, element("small", {}, description.replaceAll("`", ""))), control, problem);
}

// Like `field`, it returns the control and a function that makes it show the node's value.
function chooser(setting, change) {
  const buttons = setting.choices.map((choice) => element("button", { onclick: () => change(choice) }, words(choice)));
  const show = () => buttons.forEach((button, i) => (button.ariaPressed = setting.choices[i] === setting.value));
  return [element("div", { className: "choices", role: "group" }, ...buttons), show];
}

function field(setting, change) {
  const isSwitch = typeof setting.value === "boolean";
  const input = element("input", isSwitch ? { type: "checkbox" } : { type: "number", step: "any", title: setting.allowed });
  input.onchange = () => change(isSwitch ? input.checked : input.valueAsNumber);
  return [input, () => (input[isSwitch ? "checked" : "value"] = setting.value)];
}
