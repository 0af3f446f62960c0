// Shows a chart's values where it is pointed at or touched, and under the arrow keys while it has the focus.
(() => {
  const states = new WeakMap();
  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };

  function state(plot) {
    if (!states.has(plot)) states.set(plot, { readings: JSON.parse(plot.dataset.readings), at: 0 });
    return states.get(plot);
  }

  function show(plot, index) {
    const own = state(plot);
    if (!own.readings.length) return;
    own.at = Math.max(0, Math.min(index, own.readings.length - 1));
    const [x, label, values] = own.readings[own.at];
    const rows = [...plot.querySelectorAll(".legend li")].flatMap((name, n) =>
      values[n] === null ? [] : [element("div", element("span", ...name.cloneNode(true).childNodes), " ", element("b", values[n]))],
    );
    const reading = plot.querySelector(".reading");
    reading.replaceChildren(element("strong", `${label} · ${plot.dataset.unit} `), ...(rows.length ? rows : [element("div", "–")]));
    reading.classList.toggle("left", x > 50);
    for (const end of ["x1", "x2"]) plot.querySelector(".cursor").setAttribute(end, `${x}%`);
    plot.classList.add("read");
  }

  function point(event) {
    const plot = event.target.closest?.(".chart")?.closest(".plot");
    if (!plot) return;
    const box = plot.querySelector(".rule").getBoundingClientRect();
    const x = (100 * (event.clientX - box.left)) / box.width;
    const places = state(plot).readings.map(([place]) => place);
    const distances = places.map((place) => Math.abs(place - x));
    show(plot, "steps" in plot.dataset ? places.findLastIndex((place) => place <= x) : distances.indexOf(Math.min(...distances)));
  }

  const isPlot = (event) => event.target.matches?.(".plot");
  document.addEventListener("pointermove", point);
  document.addEventListener("pointerdown", point);
  document.addEventListener("focusin", (event) => isPlot(event) && show(event.target, state(event.target).at));
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") document.querySelectorAll(".plot.read").forEach((plot) => plot.classList.remove("read"));
    const move = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (!move || !isPlot(event)) return;
    event.preventDefault();
    show(event.target, state(event.target).at + move);
  });
})();
