// Shows how far the clock has come while it is being moved.
document.getElementById("clock-form")?.addEventListener("submit", (event) => {
  const form = event.target;
  const status = document.getElementById("clock-progress");
  const from = Date.parse(document.getElementById("market-time").dateTime);
  setTimeout(() => {
    form.hidden = true;
    status.hidden = false;
  });
  setInterval(async () => {
    const { now, label, to } = await (await fetch(form.dataset.progress)).json();
    if (!to) return;
    status.querySelector("progress").value = (Date.parse(now) - from) / (Date.parse(to) - from || 1);
    status.querySelector("span").textContent = label;
  }, 500);
});
