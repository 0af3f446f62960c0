// A page that updates by itself must say so when it no longer does, and shows in its tab how much awaits an answer.
(() => {
  const stale = document.getElementById("live-stale");
  const title = document.title;
  // A lapsed session is answered with the sign-in page, which has no market time in its headers.
  const sound = (xhr) => xhr.getResponseHeader("HX-Trigger")?.includes("market-time") ?? false;
  const mine = (event) => event.detail.target?.id === "live";

  function count() {
    const asks = document.querySelectorAll("#live .asks li").length;
    document.title = asks ? `(${asks}) ${title}` : title;
  }
  document.addEventListener("htmx:beforeSwap", (event) => {
    if (mine(event) && !sound(event.detail.xhr)) event.detail.shouldSwap = false;
  });
  document.addEventListener("htmx:afterRequest", (event) => {
    if (mine(event)) stale.hidden = sound(event.detail.xhr);
  });
  document.addEventListener("htmx:afterSwap", count);
  count();
})();
