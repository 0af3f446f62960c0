// Swagger UI has no translations, so its labels are replaced as it draws them. Code and examples are left alone.
const labels = new Map([...document.getElementById("labels").content.children].map((one) => [one.dataset.en, one.textContent]));
const browser = document.getElementById("swagger-ui");

new MutationObserver(() => {
  const texts = document.createTreeWalker(browser, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const node = texts.currentNode, english = node.data.trim(), local = labels.get(english);
    if (local && local !== english && !node.parentElement.closest("pre, textarea")) node.data = node.data.replace(english, local);
  }
}).observe(browser, { childList: true, characterData: true, subtree: true });
