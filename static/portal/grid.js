// As the server writes a number, for the sums that each grid's own script shows.
const localNumber = (value) =>
  String(Math.round(value * 1000) / 1000).replace(".", document.documentElement.lang === "nb" ? "," : ".");

// Spreadsheet habits for form#grid, whose cells are inputs: keys, paste, fill and undo.
// Its rows are periods, or with data-across its columns are.
// Cells with the same data-column are shown together. The form fires "grid:change" after every edit.
(() => {
  const form = document.getElementById("grid");
  if (!form) return;
  const status = document.getElementById("grid-status");
  const across = "across" in form.dataset;
  const bodyRows = [...form.querySelectorAll(across ? "tbody tr[data-kind]" : "tbody tr")];
  const cells = bodyRows.map((row) => [...row.querySelectorAll("input:not([type=hidden]):not([type=checkbox])")]);
  const places = new Map(cells.flatMap((row, r) => row.map((input, c) => [input, [r, c]])));
  const headings = across ? [...form.querySelectorAll(".units th")].slice(1) : bodyRows.map((row) => row.cells[0]);
  const times = headings.map((cell) => cell.textContent.trim());
  const shown = () => [...bodyRows.keys()].filter((r) => !bodyRows[r].hidden);
  const history = [];
  let unsaved = "unsaved" in form.dataset;
  let typing = false; // then the arrows and undo belong to the text in the cell

  function say(message, values, also = false) {
    const text = status.dataset[message].replace(/\{(\w+)\}/g, (_, name) => values[name]);
    status.textContent = also ? `${status.textContent} ${text}` : text;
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

  // The server reads a paste as it reads a file: headings, times, totals and the ways of writing a number.
  async function paste(text, top, left) {
    const rows = across ? shown() : [...bodyRows.keys()];
    const body = new URLSearchParams({ text, top: rows.indexOf(top), left, times: times.join() });
    for (const { kind, ref, code, name } of across ? rows.map((r) => bodyRows[r].dataset) : []) body.append("line", [kind, ref, code, name].join("\t"));
    const read = await fetch(status.dataset.reader, { method: "POST", body }).then((response) => response.json()).catch(() => null);
    if (!read) return say("failed", {});
    if (read.refused) return say("refused", { why: read.refused });
    const pairs = read.cells.map(([r, c, value]) => [cells[rows[r]]?.[c], value]);
    if (pairs.some(([input]) => !input)) {
      const count = (n) => new Set(read.cells.map((cell) => cell[n])).size;
      return say("overflow", { rows: count(0), columns: count(1) });
    }
    const closed = pairs.filter(([input]) => input.readOnly).length;
    write(pairs);
    say("pasted", { cells: pairs.length - closed });
    if (read.skipped.length) say("skipped", { what: read.skipped.map((text) => `“${text}”`).join(", ") }, true);
    if (closed) say("closed", { cells: closed }, true);
  }

  let pasting = null;
  form.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain");
    if (!places.has(event.target) || event.target.readOnly || !/[\t\n]/.test(text)) return;
    event.preventDefault();
    pasting = paste(text, ...places.get(event.target)).finally(() => (pasting = null));
  });

  form.addEventListener("keydown", (event) => {
    const input = event.target;
    if (!places.has(input) || event.altKey) return;
    const [r, c] = places.get(input);
    if (event.ctrlKey || event.metaKey) {
      if (input.readOnly) return;
      if (event.key === "d") write((across ? cells[r].slice(c + 1) : cells.slice(r + 1).map((row) => row[c])).map((cell) => [cell, input.value]));
      else if (event.key === "z" && !typing && history.length) write(history.pop(), false);
      else return;
      return event.preventDefault();
    }
    const [above, below] = [shown().findLast((n) => n < r), shown().find((n) => n > r)].map((n) => cells[n]?.[c]);
    const target = {
      ArrowUp: above,
      ArrowDown: below,
      Enter: (event.shiftKey ? above : below) ?? input,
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
  form.addEventListener("submit", (event) => {
    if (pasting) event.preventDefault(); // its outcome must be seen first
    else unsaved = false;
  });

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
