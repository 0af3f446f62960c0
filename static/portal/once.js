// The server makes each form act once, by the stamp in it. This keeps the stamps true across Back and a new sign-in.
(() => {
  // Back may fetch the page anew and refill what was typed. It is still the form that was sent, so it keeps its stamp.
  const stamps = [...document.querySelectorAll("input[name=once]:not([data-given])")];
  const user = (stamp) => stamp?.split(".")[0];
  if (performance.getEntriesByType("navigation")[0]?.type === "back_forward") {
    const earlier = history.state?.stamps ?? [];
    stamps.forEach((input, n) => user(earlier[n]) === user(input.value) && (input.value = earlier[n]));
  }
  addEventListener("submit", () => history.replaceState({ ...history.state, stamps: stamps.map(({ value }) => value) }, ""));

  // Signing in, in any tab, changes the CSRF token.
  const token = () => document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1];
  addEventListener("submit", ({ target }) => {
    const input = target.elements.csrfmiddlewaretoken;
    if (input && token()) input.value = token();
  }, true);
  document.addEventListener("htmx:configRequest", ({ detail }) => {
    if (detail.parameters.csrfmiddlewaretoken && token()) detail.parameters.csrfmiddlewaretoken = token();
  });

  document.addEventListener("htmx:responseError", ({ detail: { xhr } }) => {
    if (xhr.status !== 409) return;
    const alert = Object.assign(document.createElement("div"), { className: "alert alert-danger", textContent: xhr.responseText });
    document.getElementById("messages").replaceChildren(alert);
    alert.scrollIntoView({ block: "center" });
  });
})();
