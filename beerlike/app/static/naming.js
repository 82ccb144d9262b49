// The row of a unit or a voice: its examples, and its name, which is saved as it is typed.

import { SPN, stateOfName } from "/report/chart.js";
import { send } from "./outbox.js";
import { listenButton, widened } from "./player.js";
import { all, element } from "./ui.js";

// thing: {id, name, examples, model} of `result`. Its `name` follows the fields, and `changed` is called.
// context: the seconds around an example in which it is played again, if any.
export function namingRow(result, thing, about, { hint = "", list = "", context = 0, changed = () => {} }) {
  const { id, examples, model } = thing;
  const isIgnored = thing.name === SPN;
  const name = element("input", {
    type: "text", dir: "auto", value: isIgnored ? "" : thing.name, placeholder: hint, ariaLabel: `Name of ${id}`,
    maxLength: 100, autocomplete: "off", autocapitalize: "off", spellcheck: false, list,
  });
  const ignore = element("input", { type: "checkbox", checked: isIgnored, ariaLabel: `${id} is not my language` });
  const heard = (example) => (context ? [example, widened(example, context)] : [example]);
  const buttons = examples.map((example, at) => listenButton(`Play example ${at + 1} of ${id}`, heard(example)));
  const everyOne = listenButton(`Play all examples of ${id}`, examples, "all");
  const row = element(
    "div", { className: "nameable", role: "group", ariaLabel: id, "data-state": stateOfName(thing.name) },
    about, element("div", { className: "examples" }, ...buttons, examples.length > 1 && everyOne),
    name, element("label", {}, ignore, "not my language"),
  );
  row.oninput = ({ target }) => {
    thing.name = ignore.checked ? SPN : name.value.trim().normalize();
    row.dataset.state = stateOfName(thing.name);
    send("names", { result, id, model }, { name: thing.name }, { typing: target === name });
    changed();
  };
  // Enter goes on to the next name, and plays what is to be named.
  name.onkeydown = ({ key, isComposing, shiftKey }) => {
    if (key !== "Enter" || isComposing) return;
    const rows = all(".nameable").filter((each) => each.offsetParent);
    const next = rows[rows.indexOf(row) + (shiftKey ? -1 : 1)];
    next?.querySelector("input").focus();
    next?.querySelector(".listen:last-child")?.click();
  };
  return row;
}
