// Comforts only: every page works without this file.

document.documentElement.classList.add("scripted");

document.addEventListener("click", async (event) => {
  const { target } = event;
  const wary = target.closest("[data-confirm]");
  if (wary && !confirm(`${wary.innerText}?`)) return event.preventDefault();

  const copier = target.closest("[data-copy]");
  if (copier && navigator.clipboard) {
    await navigator.clipboard.writeText(copier.dataset.copy);
    const status = document.getElementById("announcer");
    status.textContent = status.dataset.copied;
    copier.classList.add("copied");
    setTimeout(() => {
      copier.classList.remove("copied");
      status.textContent = "";
    }, 1500);
  }

  const ticker = target.closest("[data-tick-all]");
  if (ticker) {
    const boxes = [...ticker.closest("fieldset").querySelectorAll("[type=checkbox]")];
    const tick = boxes.some((box) => !box.checked);
    for (const box of boxes) box.checked = tick;
    for (const kind of ["input", "change"]) boxes[0].dispatchEvent(new Event(kind, { bubbles: true }));
  }

  if (target.closest("[data-print]")) print();
});

// A double click must not propose the same thing twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  if (form.dataset.sent) return event.preventDefault();
  form.dataset.sent = "yes";
  setTimeout(() => delete form.dataset.sent, 1500);
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.closest("input, textarea, select")) return;
  event.preventDefault();
  document.querySelector(".sidebar [name=q]")?.focus();
});

// A sandbox's key pair is made here. Its private half is saved as a file, and is sent nowhere.
const generator = document.querySelector("[data-generate]");
if (generator && crypto.subtle) {
  generator.closest("[hidden]").hidden = false;
  generator.addEventListener("click", async () => {
    const algorithm = { name: "RSASSA-PKCS1-v1_5", modulusLength: 2048, publicExponent: new Uint8Array([1, 0, 1]), hash: "SHA-256" };
    const { publicKey, privateKey } = await crypto.subtle.generateKey(algorithm, true, ["sign", "verify"]);
    const base64 = (bytes) => btoa(String.fromCharCode(...new Uint8Array(bytes)));
    const pem = async (label, format, key) =>
      `-----BEGIN ${label}-----\n${base64(await crypto.subtle.exportKey(format, key)).replace(/.{1,64}/g, "$&\n")}-----END ${label}-----\n`;
    const { public_key, proof } = generator.form.elements;
    public_key.value = await pem("PUBLIC KEY", "spki", publicKey);
    proof.value = base64(await crypto.subtle.sign(algorithm, privateKey, new TextEncoder().encode(generator.dataset.generate)));
    const saver = document.getElementById("private-key");
    saver.href = URL.createObjectURL(new Blob([await pem("PRIVATE KEY", "pkcs8", privateKey)], { type: "application/octet-stream" }));
    saver.closest("[hidden]")?.removeAttribute("hidden");
    saver.click();
  });
}

// An export is saved by the browser as it streams. Its ticket lets this page ask how far it has come.
document.addEventListener("click", async ({ target }) => {
  const link = target.closest("[data-export]");
  if (!link) return;
  const status = link.parentElement.querySelector("[data-progress]");
  const [bar, words] = status.children;
  const ticket = (status.dataset.ticket = crypto.getRandomValues(new Uint32Array(3)).join(""));
  const url = new URL(link.href);
  url.searchParams.set("ticket", ticket);
  link.href = url;
  const number = (n) => n.toLocaleString(document.documentElement.lang);
  for (let unheard = 0; unheard < 240 && status.dataset.ticket === ticket; ) {
    await new Promise((resolve) => setTimeout(resolve, 500));
    const progress = await fetch(`/exports/${ticket}`).then((answer) => answer.json()).catch(() => ({}));
    const { written = 0, total = 0, status: stage } = progress;
    status.hidden = false;
    if (!stage) {
      bar.removeAttribute("value");
      unheard++;
      continue;
    }
    bar.value = stage === "complete" ? 1 : written / Math.max(total, written, 1);
    words.textContent = status.dataset[stage === "running" ? "progress" : stage].replace("#", number(written)).replace("#", number(total));
    if (stage !== "running") return;
  }
});

// A callback that has just been queued is a moment from its first attempt.
if (document.querySelector("[data-refresh]") && !sessionStorage.getItem("refreshed")) {
  sessionStorage.setItem("refreshed", "yes");
  setTimeout(() => location.reload(), 1200);
} else sessionStorage.removeItem("refreshed");

// A code is named as soon as it is typed.
document.addEventListener("input", ({ target }) => {
  const name = target.list && document.querySelector(`[data-names="${target.name}"]`);
  if (name) name.textContent = [...target.list.options].find((option) => option.value === target.value.trim())?.text ?? "";
});

// A browser orders day and month as its own language does, which may not be the page's. So a date is also spelled out.
for (const input of document.querySelectorAll(".form [type=date], .form [type=datetime-local]")) {
  const words = Object.assign(document.createElement("output"), { className: "hint" });
  const spell = () => {
    const day = new Date(input.value.slice(0, 10));
    words.value = isNaN(day) ? "" : day.toLocaleDateString(document.documentElement.lang === "en" ? "en-GB" : "id", { dateStyle: "full", timeZone: "UTC" });
  };
  input.after(words);
  input.addEventListener("input", spell);
  spell();
}

// A group's box ticks or clears its services, and shows how many are ticked. It then sends nothing itself.
for (const whole of document.querySelectorAll("[data-whole-group]")) {
  const group = whole.closest("fieldset");
  const boxes = whole.value.split(",").map((code) => group.querySelector(`[value="${code}"]`));
  const show = () => {
    whole.checked = boxes.every((box) => box.checked);
    whole.indeterminate = !whole.checked && boxes.some((box) => box.checked);
  };
  whole.removeAttribute("name");
  whole.addEventListener("input", () => boxes.forEach((box) => (box.checked = whole.checked)));
  group.addEventListener("change", show);
  addEventListener("pageshow", show);
}

// Files that are too many for one form are refused before they are sent, while they are still chosen.
document.querySelector("[data-too-large]")?.addEventListener("submit", (event) => {
  const files = [...event.target.querySelectorAll("[type=file]")].flatMap((input) => [...input.files]);
  if (files.reduce((sum, file) => sum + file.size + 1024, 0) < 200 * 2 ** 20) return;
  event.preventDefault();
  alert(event.target.dataset.tooLarge);
});

// A draft is saved after each field, after a pause in typing, and when its page is left.
function autosave(form, status) {
  let unsaved = false, saving, pause;
  const save = async (leaving) => {
    if (!unsaved || (saving && !leaving)) return;
    unsaved = false;
    const body = new FormData(form);
    body.set("then", "stay");
    saving = fetch(form.action, { method: "POST", body, keepalive: leaving }).then((answer) => answer.status === 204, () => false);
    const saved = await saving;
    status.textContent = saved ? status.dataset.saved : status.dataset.unsaved;
    saving = undefined;
    if (saved) save(false); // what was typed meanwhile
    else unsaved = true; // for the next field, or for leaving the page
  };
  form.addEventListener("input", () => {
    unsaved = true;
    status.textContent = "";
    clearTimeout(pause);
    pause = setTimeout(save, 2000, false);
  });
  form.addEventListener("change", () => save(false));
  addEventListener("pagehide", () => save(true));
  form.addEventListener("submit", (event) => {
    unsaved = false;
    if (!saving) return;
    // An older save must not arrive after this one.
    event.preventDefault();
    event.stopPropagation();
    saving.then(() => setTimeout(() => form.requestSubmit(event.submitter)));
  });
}
for (const status of document.querySelectorAll("[data-autosave]")) autosave(status.closest("form"), status);

if (!location.hash) document.getElementById("errors")?.focus();
