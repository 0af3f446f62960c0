// What more the station group may offer in each hour, as the user types. The server's check is the one that counts.
(() => {
  const form = document.getElementById("grid");
  if (!form) return;
  const { qualified, capacity } = form.querySelector("table").dataset;
  const head = (name, column) => form.elements[`${name}-${column}`]?.value.trim() ?? "";

  function offeredByLink(row) {
    const links = new Map();
    const curves = new Map();
    const add = (link, mw) => links.set(link, (links.get(link) ?? 0) + mw);
    for (const input of row.querySelectorAll("input[name^=mw-]")) {
      const mw = Number(input.value.replace(/\s/g, "").replace(",", ".")) || 0;
      const column = input.closest("td").dataset.column;
      const [curve, link] = [head("curve", column), head("link", column) || head("id", column)];
      if (mw > 0 && curve) curves.set(curve, [...(curves.get(curve) ?? []), { mw, link }]);
      else if (mw > 0) add(link, mw);
    }
    for (const points of curves.values()) {
      add(points.every(({ link }) => link === points[0].link) ? points[0].link : "", Math.max(...points.map(({ mw }) => mw)));
    }
    return links;
  }

  function draw() {
    for (const row of form.querySelectorAll("tbody tr")) {
      const linked = new Map(Object.entries(JSON.parse(row.dataset.links ?? "{}")));
      let [own, twice] = [0, 0];
      for (const [link, mw] of offeredByLink(row)) {
        own += mw;
        twice += Math.min(mw, linked.get(link) ?? 0);
      }
      // A market that states no limit shows the total instead.
      const room = capacity ? Math.min(qualified - own, capacity - own - row.dataset.elsewhere + twice) : own;
      const cell = row.querySelector(".headroom");
      cell.textContent = localNumber(room);
      cell.classList.toggle("over", room < 0);
    }
  }
  form.addEventListener("grid:change", draw);
  draw();
})();
