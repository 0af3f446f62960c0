// The sheet's totals and the lines that it shows. The server's check is the one that counts.
(() => {
  const form = document.getElementById("grid");
  if (!form) return;
  const inputs = (row) => [...row.querySelectorAll("td input")];
  const mw = (input) => Number(input.value.replace(/\s/g, "").replace(",", ".")) || 0;

  function draw() {
    const inAll = [];
    for (const zone of form.querySelectorAll("tbody")) {
      const rows = [...zone.querySelectorAll("[data-kind=mw]")].map((row) => [row.dataset, inputs(row)]);
      zone.querySelectorAll(".zone td").forEach((cell, p) => {
        const byGroup = new Map();
        for (const [{ code }, cells] of rows) byGroup.set(code, (byGroup.get(code) ?? 0) + mw(cells[p]));
        for (const [{ code, qualified }, cells] of rows) cells[p].classList.toggle("over", mw(cells[p]) > 0 && byGroup.get(code) > qualified);
        const total = [...byGroup.values()].reduce((sum, value) => sum + value, Number(cell.dataset.others));
        cell.textContent = localNumber(total);
        inAll[p] = (inAll[p] ?? 0) + total;
      });
    }
    form.querySelectorAll("#in-all td").forEach((cell, p) => (cell.textContent = localNumber(inAll[p])));
  }
  form.addEventListener("grid:change", draw);
  draw();

  const boxes = [...document.querySelectorAll("#lines input")];
  function show({ target }) {
    if (!boxes.some((box) => box.checked)) boxes.find((box) => box !== target).checked = true;
    for (const box of boxes) for (const row of form.querySelectorAll(`[data-kind=${box.value}]`)) row.hidden = !box.checked;
    form.classList.toggle("prices-only", !boxes[0].checked);
  }
  for (const box of boxes) box.addEventListener("change", show);
  show({});
})();

// A copy that is saved must be the one whose differences were shown.
document.getElementById("copy")?.addEventListener("input", () => document.getElementById("differences")?.setAttribute("hidden", ""));
