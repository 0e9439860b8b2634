// check shows a page in place of the last one, and returns its faults. Loading axe anew for each would take most of the time.
async function check(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  const sheets = (of) => [...of.querySelectorAll("link[rel=stylesheet]")];
  const names = (of) => sheets(of).map((link) => link.getAttribute("href")).join();
  if (names(page) !== names(document)) {
    document.head.replaceChildren(...[...page.head.childNodes].map((node) => document.importNode(node, true)));
    await Promise.all(sheets(document).map((link) => new Promise((loaded, failed) => Object.assign(link, { onload: loaded, onerror: failed }))));
  }
  document.title = page.title;
  document.documentElement.lang = page.documentElement.lang;
  document.documentElement.className = "scripted";
  page.querySelectorAll("tbody tr:nth-child(n+11), option:nth-child(n+11)").forEach((more) => more.remove()); // more of the same
  document.body.replaceWith(page.body);
  document.body.getBoundingClientRect(); // which asks for the fonts
  await document.fonts.ready;

  // Nothing but these can change with the colours or the width.
  const again = ["color-contrast", "link-in-text-block", "scrollable-region-focusable", "link-name", "button-name", "summary-name", "empty-table-header", "region", "landmark-unique"];
  const { violations } = await axe.run({ resultTypes: ["violations"], preload: false, iframes: false, ...(innerWidth < 1000 && { runOnly: again }) });
  const faults = violations.map((violation) => `${violation.id}: ${violation.nodes[0].html}`);
  const scrolls = () => document.documentElement.scrollWidth > innerWidth;
  if (scrolls()) return [...faults, "the page scrolls sideways"];
  lengthenNames();
  return scrolls() ? [...faults, "a long name makes the page scroll sideways"] : faults;
}

// lengthenNames puts a word wider than a phone into each company's name and each mail address.
function lengthenNames() {
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    texts.currentNode.data = texts.currentNode.data.replace(/\bPT |\w@/g, (start) => start + "panjang".repeat(9));
  }
}
