// As the server writes a number, for the sums that each grid's own script shows.
const localNumber = (value) =>
  String(Math.round(value * 1000) / 1000).replace(".", document.documentElement.lang === "nb" ? "," : ".");

// Spreadsheet habits for form#grid, whose body rows are periods and whose cells are inputs: keys, paste, fill and undo.
// Cells with the same data-column are shown together. The form fires "grid:change" after every edit.
(() => {
  const form = document.getElementById("grid");
  if (!form) return;
  const status = document.getElementById("grid-status");
  const bodyRows = [...form.querySelectorAll("tbody tr")];
  const cells = bodyRows.map((row) => [...row.querySelectorAll("input:not([type=hidden]):not([type=checkbox])")]);
  const places = new Map(cells.flatMap((row, r) => row.map((input, c) => [input, [r, c]])));
  const times = bodyRows.map((row) => row.cells[0].textContent.trim().slice(0, 5));
  const history = [];
  let unsaved = "unsaved" in form.dataset;
  let typing = false; // then the arrows and undo belong to the text in the cell

  function say(message, values) {
    status.textContent = status.dataset[message].replace(/\{(\w+)\}/g, (_, name) => values[name]);
  }

  function reveal(column) {
    for (const cell of form.querySelectorAll(`[data-column="${column}"]`)) cell.hidden = false;
  }

  function changed(inputs) {
    for (const input of inputs) {
      input.classList.toggle("changed", input.value !== input.defaultValue);
      input.removeAttribute("aria-invalid");
      input.parentElement.querySelector(".cell-error")?.remove();
      if (input.closest("td").hidden && input.value) reveal(input.closest("td").dataset.column);
    }
    unsaved = true;
    form.dispatchEvent(new Event("grid:change"));
  }

  function write(wanted, remember = true) {
    const pairs = wanted.filter(([input]) => !input.readOnly); // a period whose gate has closed
    if (remember) history.push(pairs.map(([input]) => [input, input.value]));
    for (const [input, value] of pairs) input.value = value;
    typing = false;
    changed(pairs.map(([input]) => input));
  }

  // A first column of times, such as 08:00, 08-09 or 2026-11-04 08:00, as "08:00".
  function timeOf(text) {
    const match = text.match(/^(?:\S*\d{4}\S*?[ T])?(\d{1,2}):(\d{2})/) || text.match(/^(\d{1,2})\s*[-–]\s*\d{1,2}$/);
    return match && `${match[1].padStart(2, "0")}:${match[2] ?? "00"}`;
  }

  function paste(text, top, left) {
    let lines = text.replace(/\r?\n$/, "").split(/\r\n|\r|\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
    const isHeading = (line) => line.some(Boolean) && !line.some((cell) => /^[-+€]?\s*[\d.,]/.test(cell));
    while (lines.length > 1 && isHeading(lines[0])) lines.shift();
    let rows = lines.map((_, n) => top + n);
    if (lines.every((line) => line.length > 1 && timeOf(line[0]))) {
      // Times place the rows themselves. The hour that comes twice in autumn is taken in order.
      rows = [];
      for (const [first] of lines) rows.push(times.findIndex((time, r) => time === timeOf(first) && !rows.includes(r)));
      if (rows.includes(-1)) return say("unknown", { time: lines[rows.indexOf(-1)][0] });
      lines = lines.map((line) => line.slice(1));
    }
    const width = Math.max(...lines.map((line) => line.length));
    if (Math.max(...rows) >= cells.length || left + width > cells[0].length) {
      return say("overflow", { rows: lines.length, columns: width });
    }
    const pairs = lines.flatMap((line, n) => line.map((value, c) => [cells[rows[n]][left + c], value]));
    write(pairs);
    say("pasted", { cells: pairs.length });
  }

  form.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!places.has(event.target) || event.target.readOnly || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    paste(text, ...places.get(event.target));
  });

  form.addEventListener("keydown", (event) => {
    const input = event.target;
    if (!places.has(input) || event.altKey) return;
    const [r, c] = places.get(input);
    if (event.ctrlKey || event.metaKey) {
      if (input.readOnly) return;
      if (event.key === "d") write(cells.slice(r + 1).map((row) => [row[c], input.value]));
      else if (event.key === "z" && !typing && history.length) write(history.pop(), false);
      else return;
      return event.preventDefault();
    }
    const target = {
      ArrowUp: cells[r - 1]?.[c],
      ArrowDown: cells[r + 1]?.[c],
      Enter: cells[event.shiftKey ? r - 1 : r + 1]?.[c] ?? input,
      ArrowLeft: (!typing || input.selectionEnd === 0) && cells[r][c - 1],
      ArrowRight: (!typing || input.selectionStart === input.value.length) && cells[r][c + 1],
    }[event.key];
    if (!target) return;
    event.preventDefault();
    if (target.closest("td").hidden && !target.readOnly) reveal(target.closest("td").dataset.column);
    target.focus();
  });

  let before = "";
  form.addEventListener("focusin", ({ target }) => {
    typing = false;
    before = target.value;
    if (places.has(target)) target.select();
    placeError();
  });
  // A cell's refusal floats under it, so that the box around the grid never cuts it off.
  function placeError() {
    const error = form.querySelector("input:focus + .cell-error");
    if (!error) return;
    const { left, bottom } = document.activeElement.getBoundingClientRect();
    Object.assign(error.style, { left: `${Math.min(left, innerWidth - error.offsetWidth - 20)}px`, top: `${bottom + 2}px` });
  }
  addEventListener("scroll", placeError, true);
  form.addEventListener("input", ({ target }) => {
    typing = true;
    changed([target]);
  });
  form.addEventListener("change", ({ target }) => places.has(target) && history.push([[target, before]]));
  form.addEventListener("submit", () => (unsaved = false));

  document.addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.key !== "s" || !document.querySelector("button[form=grid]")) return;
    event.preventDefault();
    form.requestSubmit();
  });
  document.addEventListener("click", ({ target }) => {
    if ("gridAdd" in target.dataset) {
      const spare = cells[bodyRows.findIndex((row) => !row.hidden)].find((input) => input.closest("td").hidden);
      if (spare) reveal(spare.closest("td").dataset.column);
      spare?.focus();
    } else if ("gridMore" in target.dataset) {
      const open = target.getAttribute("aria-expanded") !== "true";
      target.setAttribute("aria-expanded", open);
      for (const row of form.querySelectorAll("[data-more]")) row.hidden = !open;
    } else if ("gridClear" in target.dataset) {
      write([...form.querySelectorAll(`tbody [data-column="${target.dataset.gridClear}"] input`)].map((input) => [input, ""]));
    }
  });
  addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
})();
