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
  const times = bodyRows.map((row) => row.cells[0].textContent.trim());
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
    const body = new URLSearchParams({ text, top, times: times.join() });
    const read = await fetch(status.dataset.reader, { method: "POST", body }).then((response) => response.json()).catch(() => null);
    if (!read) return say("failed", {});
    if (read.refused) return say("refused", { why: read.refused });
    const width = Math.max(0, ...read.rows.map(([, values]) => values.length));
    if (read.rows.some(([r]) => r >= cells.length) || left + width > cells[0].length) {
      return say("overflow", { rows: read.rows.length, columns: width });
    }
    const pairs = read.rows.flatMap(([r, values]) => values.map((value, c) => [cells[r][left + c], value]));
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
