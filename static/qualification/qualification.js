// A file that has been sent leaves its input, so that the next change to the same task does not send it again.
document.addEventListener("htmx:beforeSend", (event) => {
  if (event.target.matches("[data-saves]")) event.target.querySelector("[type=file]").value = "";
});

// A box in a table's head ticks or clears its whole column.
document.querySelector("[data-ticks]")?.addEventListener("change", ({ target }) => {
  for (const box of document.getElementsByName(target.dataset.ticks)) box.checked = target.checked;
});
