// The timeline has hundreds of quarters, so Tab stops only at the zones and at short quarters. Arrow keys reach the rest.
document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] }[event.key];
  const cell = step && !event.altKey && event.target.closest?.(".hours tbody :is(th, td)");
  if (!cell) return;
  event.preventDefault();
  const row = cell.closest("tbody").rows[cell.parentElement.sectionRowIndex + step[0]];
  row?.cells[cell.cellIndex + step[1]]?.querySelector("a").focus();
});
