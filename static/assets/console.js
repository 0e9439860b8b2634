// Comforts only: every page works without this file.

document.documentElement.classList.add("scripted");

document.addEventListener("click", async ({ target }) => {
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
  }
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

document.getElementById("errors")?.focus();
