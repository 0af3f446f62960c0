// The market clock, countdowns, the menu, pickers that need no button, and focus on an error summary.
(() => {
  const clock = document.getElementById("market-time");
  let loaded = performance.now();
  let resynced = false;
  const legal = new Intl.DateTimeFormat("sv-SE", { timeZone: "Europe/Oslo", dateStyle: "short", timeStyle: "short" });
  const running = "running" in clock.dataset;
  const two = (n) => String(n).padStart(2, "0");

  function left(seconds, hours) {
    const [d, h, m] = [seconds / 86400, (seconds % 86400) / 3600, (seconds % 3600) / 60].map(Math.floor);
    return d ? `${d} d ${h} ${hours}` : h ? `${h} ${hours} ${two(m)} min` : `${m} min ${two(seconds % 60)} s`;
  }

  function draw() {
    // The server's time plus what has passed here, since this computer's own clock may be wrong.
    const now = Date.parse(clock.dateTime) + (running ? performance.now() - loaded : 0);
    if (running || resynced) clock.textContent = legal.format(now);
    for (const countdown of document.querySelectorAll(".countdown")) {
      const seconds = Math.floor((Date.parse(countdown.dateTime) - now) / 1000);
      countdown.textContent = seconds > 0 ? left(seconds, countdown.dataset.hours) : countdown.dataset.over;
    }
  }
  draw();
  setInterval(draw, 1000);
  document.addEventListener("htmx:afterSwap", draw);
  document.addEventListener("market-time", (event) => {
    [clock.dateTime, loaded, resynced] = [event.detail.at, performance.now(), true];
    draw();
  });

  document.querySelector(".menu-toggle").addEventListener("click", (event) => {
    event.target.setAttribute("aria-expanded", document.getElementById("menu").classList.toggle("open"));
  });
  const menu = document.getElementById("menu");
  for (const fold of menu.querySelectorAll("details")) {
    const key = `menu.${fold.dataset.section}`;
    fold.open ||= key in localStorage;
    fold.firstElementChild.addEventListener("click", () => (fold.open ? localStorage.removeItem(key) : localStorage.setItem(key, "open")));
  }
  const current = menu.querySelector("[aria-current]")?.getBoundingClientRect();
  if (current?.bottom > innerHeight) menu.scrollTop = current.top - innerHeight / 2;
  document.querySelector(".error-summary")?.focus();

  // From the keyboard, each digit of a date and each step through a list is a change, so those wait for a pause.
  let pause;
  let keyedAt = -Infinity;
  document.addEventListener("keydown", () => {
    keyedAt = performance.now();
  });
  document.addEventListener("change", ({ target }) => {
    if (!target.form?.matches(".day-picker[method=get]") && !target.matches(".range select, .at-once :is(select, [type=date])")) return;
    clearTimeout(pause);
    const unfinished = target.type === "date" && target.value < "2000";
    if (!unfinished) pause = setTimeout(() => target.form.requestSubmit(), performance.now() - keyedAt < 100 ? 900 : 0);
  });
})();
