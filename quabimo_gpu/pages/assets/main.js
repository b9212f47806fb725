// Showing the study or one of its webs. A web is set up when it is first shown.

const started = new Set();

async function start(article) {
  started.add(article);
  const data = JSON.parse(article.querySelector("script").textContent);
  const channel = new Channel();
  drawRoles(article.querySelector(".roles"), data, channel);
  new SpeciesTable(article.querySelector(".species"), data, channel);
  new Matrix(article.querySelector(".matrix"), data, await unpack(data.cells), channel);
  article.classList.add("ready");
}

function route() {
  const articles = [...document.querySelectorAll("article")];
  const shown = articles.find((article) => `#${article.id}` === location.hash) ?? articles[0];
  for (const article of articles) article.hidden = article !== shown;
  if (shown.classList.contains("web") && !started.has(shown)) start(shown);
  return shown;
}

function startStudy(table) {
  const [body] = table.tBodies;
  sortByHeadings(table, (column, direction) => {
    const value = (row) => {
      const cell = row.cells[column];
      const text = cell.textContent.trim();
      if (!text) return null;
      // A z is followed by its error.
      return cell.classList.contains("text") ? text : Number.parseFloat(text);
    };
    body.append(...[...body.rows].sort((a, b) => inOrder(value(a), value(b), direction)));
  });
  body.addEventListener("click", (event) => {
    if (!event.target.closest("a")) event.target.closest("tr")?.querySelector("a").click();
  });
}

window.addEventListener("hashchange", () => {
  route().querySelector("h1").focus();
  window.scrollTo(0, 0);
});
for (const table of document.querySelectorAll("#webs")) startStudy(table);
route();
