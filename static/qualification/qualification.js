// An application's items are saved as they are answered. A form that is sent meanwhile waits for them.
let saving = 0;
let waiting = null;

document.addEventListener("htmx:beforeSend", ({ target }) => {
  if (!target.matches("[data-saves]")) return;
  saving += 1;
  target.querySelector("[type=file]").value = ""; // or the item's next change would send the file again
});

document.addEventListener("htmx:afterRequest", ({ target, detail }) => {
  if (!target.matches("[data-saves]")) return;
  if (!detail.successful || target.querySelector(".errorlist")) waiting = null;
  // After the item's next request, if one is queued, has begun.
  setTimeout(() => {
    saving -= 1;
    if (saving || !waiting) return;
    const { target: form, submitter } = waiting;
    waiting = null;
    form.requestSubmit(submitter);
  });
});

// A case's page has several forms. Leaving by one of them, or by a link, must not silently drop what another holds.
const unsaved = new Set();

document.addEventListener("input", ({ target }) => {
  if (target.closest(".case") && !target.form.matches("[data-saves]")) unsaved.add(target.form);
});

addEventListener(
  "submit",
  (event) => {
    if (saving && !event.target.matches("[data-saves]")) {
      event.preventDefault();
      event.stopPropagation();
      waiting = event;
    } else unsaved.delete(event.target);
  },
  true,
);

addEventListener("beforeunload", (event) => {
  if (unsaved.size || saving) event.preventDefault();
});

// A box in a table's head ticks or clears its whole column.
document.querySelector("[data-ticks]")?.addEventListener("change", ({ target }) => {
  for (const box of document.getElementsByName(target.dataset.ticks)) box.checked = target.checked;
});
