// Each quarter's total in the energy bid grid, marked where it is below the obligation.
(() => {
  const form = document.getElementById("grid");
  if (!form) return;
  const number = (text) => Number(text.replace(/\s/g, "").replace(",", ".")) || 0;

  function draw() {
    for (const row of form.querySelectorAll("tbody tr")) {
      const largest = new Map(); // an exclusive group counts by its largest bid
      for (const input of row.querySelectorAll("input[name^=mw-]")) {
        const column = input.closest("td").dataset.column;
        const group = document.getElementById(`exclusive-${column}`)?.value.trim() || input.name;
        largest.set(group, Math.max(largest.get(group) ?? 0, number(input.value)));
      }
      const total = [...largest.values()].reduce((a, b) => a + b, number(row.dataset.others));
      const short = total < number(row.dataset.owed);
      const cell = row.querySelector(".headroom");
      cell.textContent = short ? `${localNumber(total)} < ${localNumber(number(row.dataset.owed))}` : total ? localNumber(total) : "–";
      cell.classList.toggle("over", short);
    }
  }
  form.addEventListener("grid:change", draw);
  draw();

  // During the day the grid begins at the first quarter that can still be changed.
  const closed = [...form.querySelectorAll("tbody tr.closed")];
  const show = document.getElementById("show-closed");
  if (closed.length && form.querySelector("tbody tr:not(.closed)") && !form.querySelector(".closed [aria-invalid]")) {
    const hide = (hidden) => {
      for (const row of closed) row.hidden = hidden;
      show.hidden = !hidden;
    };
    hide(true);
    show.addEventListener("click", () => hide(false));
  }
})();
