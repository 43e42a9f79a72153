// The live settings of one card's nodes. Choices are buttons, since an open list would swallow the space bar.

import { element, fill, sentence, setText } from "./dom.js";
import { request } from "./link.js";
import { NUMBER_FIELD, numberIn } from "./numbers.js";

const REFRESH_MS = 2000;
// The console itself gives a node 8 s.
const NODE_TIMEOUT_MS = 10000;

const words = (name) => name.replaceAll("_", " ");

// While it is open it keeps asking, since another page or `ros2 param` may change a value.
export class SettingsPanel {
  rows = new Map();
  changes = 0;
  list = element("div");
  note = element("p");

  constructor(panel, group) {
    Object.assign(this, { panel, group });
    panel.append(this.list, this.note);
  }

  toggle() {
    this.panel.hidden = !this.panel.hidden;
    if (!this.rows.size) setText(this.note, "Asking the nodes…");
    if (!this.polling) this.poll();
  }

  async poll() {
    this.polling = true;
    while (this.panel.isConnected && !this.panel.hidden) {
      await this.refresh().catch((problem) => setText(this.note, sentence(problem.message)));
      await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
    }
    this.polling = false;
  }

  async refresh() {
    const changes = this.changes;
    const { settings, silent } = await request(`settings?${new URLSearchParams({ group: this.group })}`, null, NODE_TIMEOUT_MS);
    if (changes !== this.changes) return;
    const keyOf = ({ node, name }) => `${node} ${name}`;
    settings.sort((a, b) => Boolean(b.choices.length) - Boolean(a.choices.length));
    for (const setting of settings) {
      const isShared = settings.filter((each) => each.name === setting.name).length > 1;
      if (!this.rows.has(keyOf(setting))) this.rows.set(keyOf(setting), this.row(setting, isShared));
      this.rows.get(keyOf(setting)).update(setting.value);
    }
    fill(this.list, settings.map(keyOf), (keys) => keys.map((key) => this.rows.get(key).shown));
    setText(this.note, silent.length ? `No answer from ${silent.join(", ")}.` : settings.length ? "" : "Nothing here can change while it runs.");
  }

  row(setting, nameIsShared) {
    const { node, name, description, choices } = setting;
    const title = sentence(words(name)) + (nameIsShared ? ` (${words(node.split("/").at(-1))})` : "");
    const problem = element("p", { className: "problem", role: "alert" });
    const [control, show] = (choices.length ? chooser : field)(setting, async (read) => {
      try {
        const value = read();
        await request("settings", { node, name, value }, NODE_TIMEOUT_MS);
        [setting.value, problem.textContent] = [value, ""];
      } catch (refusal) {
        problem.textContent = refusal.message;
      }
      this.changes++;
      show();
    });
    control.ariaLabel = title;
    const update = (value) => {
      setting.value = value;
      if (!control.isEdited) show();
    };
    return { update, shown: element("div", {}, element("span", {}, title, element("small", {}, description.replaceAll("`", ""))), control, problem) };
  }
}

// Like `field`, it returns the control and a function that makes it show the node's value.
function chooser(setting, change) {
  const buttons = setting.choices.map((choice) => element("button", { onclick: () => change(() => choice) }, words(choice)));
  const show = () => buttons.forEach((button, i) => (button.ariaPressed = setting.choices[i] === setting.value));
  return [element("div", { className: "choices", role: "group" }, ...buttons), show];
}

function field(setting, change) {
  const isSwitch = typeof setting.value === "boolean";
  const input = element("input", isSwitch ? { type: "checkbox" } : { ...NUMBER_FIELD, title: setting.allowed });
  input.oninput = () => (input.isEdited = true);
  input.onblur = () => (input.isEdited = false);
  input.onchange = () => {
    // The keys belong to the driving again.
    input.blur();
    change(() => (isSwitch ? input.checked : numberIn(input)));
  };
  input.onkeydown = (event) => event.key === "Enter" && input.blur();
  return [input, () => (input[isSwitch ? "checked" : "value"] = setting.value)];
}
