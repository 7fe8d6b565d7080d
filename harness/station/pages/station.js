// The pages come ready from the station. This sends their forms, follows the rig, and keeps the focus.
"use strict";

const one = (selector, within = document) => within.querySelector(selector);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const live = one("#live");
const serial = one("#serial");
let turn = live?.dataset.turn ?? "";

// Each note's pitch in hertz and its length in seconds.
const SOUNDS = {
  pass: [[880, 0.1], [1320, 0.2]],
  fail: [[196, 0.3], [196, 0.3], [147, 0.5]],
  question: [[660, 0.08]],
  other: [[523, 0.15], [523, 0.15]],
};
let audio;

function sound(word) {
  audio ??= new AudioContext();
  audio.resume();
  let at = audio.currentTime;
  for (const [frequency, length] of SOUNDS[word] ?? SOUNDS.other) {
    const note = new OscillatorNode(audio, { frequency, type: "square" });
    note.connect(new GainNode(audio, { gain: 0.15 })).connect(audio.destination);
    note.start(at);
    note.stop(at + length);
    at += length + 0.06;
  }
}

function tell(form, refusal) {
  const notice = one("div.notice", form) ?? one("#notice");
  form.querySelectorAll("[aria-invalid]").forEach((field) => field.removeAttribute("aria-invalid"));
  if (!notice) return;
  notice.hidden = !refusal;
  if (!refusal) return;
  notice.replaceChildren(one("#refusal").content.cloneNode(true));
  one(".message", notice).textContent = refusal.message;
  one("details p", notice).textContent = refusal.detail;
  one("details", notice).hidden = !refusal.detail;
  one("details", notice).open = document.documentElement.lang === "en";
  const field = form.elements[refusal.field];
  field?.closest("details")?.setAttribute("open", "");
  field?.setAttribute("aria-invalid", "true");
  field?.focus();
}

async function send(form, values, action = form.getAttribute("action")) {
  const file = one("[type=file]", form)?.files[0];
  values.set("turn", turn);
  let answer;
  try {
    // An empty file is sent as a byte, so that it is refused and not taken for no photo.
    const [target, body] = file ? [`${action}?${values}`, file.size ? file : "?"] : [action, values];
    answer = await (await fetch(target, { method: "POST", body })).json();
  } catch {
    answer = { refused: "lost", message: one("#lost").textContent };
  }
  turn = answer.turn ?? turn;
  tell(form, answer.refused && answer);
  if (answer.go) location.assign(answer.go);
  if (!answer.refused) form.closest("dialog")?.close();
  return answer;
}

const valuesOf = (form, button) => new URLSearchParams(new FormData(form, button));

async function scan(form, values) {
  const staged = one("[name=staged]");
  if (staged) {
    values.set("staged", staged.value);
    staged.value = "sound";
  }
  const { refused } = await send(form, values);
  live.classList.toggle("outdated", Boolean(refused) && refused !== "double");
  Object.assign(one("#sure"), { hidden: refused !== "doubt", value: values.get("serial") });
  if (refused && refused !== "double") sound("other");
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.getAttribute("method") !== "post") return;
  event.preventDefault();
  const values = valuesOf(form, event.submitter);
  if (!form.getAttribute("action").endsWith("/scan")) {
    send(form, values, event.submitter?.getAttribute("formaction") ?? undefined);
  } else if (values.get("serial").trim()) {
    // Emptied at once, as the scanner may already be typing the next.
    serial.value = "";
    scan(form, values);
  }
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  const scanned = (more) => scan(one("#scan"), new URLSearchParams(more));
  const open = (dialog, name, value) => {
    const form = one("form", dialog);
    form.reset();
    tell(form, null);
    form.elements[name].value = value;
    dialog.showModal();
    return dialog;
  };
  if (!button) return;
  if (button.id === "sure") scanned({ serial: button.value, sure: 1 });
  if (button.id === "made-up") scanned({ serial: `DEMO-${String(Date.now()).slice(-7)}` });
  if (button.id === "print") one("iframe").contentWindow.print();
  if ("close" in button.dataset) button.closest("dialog").close();
  if ("void" in button.dataset) {
    one("h2 span", open(one("#void"), "serial", button.dataset.void)).textContent = button.dataset.void;
  }
  if ("defect" in button.dataset) {
    const dialog = open(one("#cosmetic"), "defect", button.dataset.defect);
    one("h2", dialog).replaceChildren(...button.cloneNode(true).childNodes);
    one(".what", dialog).textContent = button.dataset.what;
  }
});

// A scanner ends each code with Enter, which in a form of several fields must only move on.
for (const form of document.querySelectorAll("#terms, #cosmetic form, #sign, #void form")) {
  form.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || !event.target.matches("input:not([type=file])")) return;
    event.preventDefault();
    const fields = [...form.elements].filter((field) => field.offsetParent && !field.closest("details:not([open])"));
    fields[fields.indexOf(event.target) + 1]?.focus();
  });
}

function keepFocus() {
  const isElsewhere = () => one("dialog[open]") || document.activeElement.matches("input, select");
  const back = () => isElsewhere() || serial.focus({ preventScroll: true });
  // Tab still reaches every button, but whatever is typed or scanned there comes here.
  document.addEventListener("keydown", (event) => {
    const shortcut = one(`[data-key="${CSS.escape(event.key ?? "")}"]`);
    if (shortcut) {
      event.preventDefault();
      if (!event.repeat) shortcut.click();
    }
    const isTyping = event.key?.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey && !event.altKey;
    if (isTyping && !one("dialog[open]") && !document.activeElement.matches("input")) serial.focus();
  });
  document.addEventListener("click", back);
  document.addEventListener("close", () => setTimeout(back), true);
  one("[name=staged]")?.addEventListener("change", ({ target }) => target.matches(":hover") && serial.focus());
  new MutationObserver(() => document.activeElement === document.body && back()).observe(live, { childList: true });
  window.addEventListener("focus", back);
}

async function follow() {
  let [version, html, cue] = ["", null, live.dataset.cue];
  for (;;) {
    try {
      const response = await fetch(`${live.dataset.source}?version=${version}`, { signal: AbortSignal.timeout(45000) });
      if (!response.ok) throw new Error(response.statusText);
      const state = await response.json();
      one("#lost").hidden = true;
      [version, turn] = [state.version, state.turn];
      if (state.html !== html) live.innerHTML = html = state.html;
      if (state.cue && state.cue.join() !== cue) {
        cue = state.cue.join();
        // A scan that was refused in mid-test stays on show, beside the verdict of the one that was taken.
        live.classList.remove("outdated");
        sound(state.cue[0]);
      }
      if (serial && !one("dialog[open]")) {
        Object.assign(one("#for-last"), { hidden: !state.serial, value: state.serial ?? "", textContent: state.for_last });
      }
      if (one("#frame")) Object.assign(one("#frame"), state.frame ? { hidden: false, src: state.frame } : { hidden: true });
    } catch {
      one("#lost").hidden = false;
      version = "";
      await pause(1000);
    }
  }
}

function showPlanAsTyped(form) {
  let asked = 0;
  const update = async () => {
    for (const part of form.querySelectorAll("[data-for]")) {
      part.hidden = !part.dataset.for.split(" ").includes(form.elements.method.value);
    }
    const number = ++asked;
    const plan = await (await fetch(`/plan?${valuesOf(form)}`)).text();
    if (number === asked) one("#plan").innerHTML = plan;
  };
  form.addEventListener("input", update);
  window.addEventListener("pageshow", update);
}

async function refresh(part) {
  const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
  if (!part.contains(document.activeElement)) part.replaceChildren(...one("[data-refresh]", page).childNodes);
}

if (live) follow();
if (serial) keepFocus();
if (one("#terms")) showPlanAsTyped(one("#terms"));
if (one("[data-refresh]")) setInterval(() => refresh(one("[data-refresh]")), 30000);
one("#operator")?.addEventListener("change", ({ currentTarget }) => currentTarget.requestSubmit());
