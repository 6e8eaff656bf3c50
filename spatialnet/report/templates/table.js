// Sorts the table of hubs by the heading that is clicked.
document.querySelectorAll("#hubs th").forEach((heading, column, headings) => {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const names = new Intl.Collator(undefined, { numeric: true });
    const value = (row) => Number(row.cells[column].dataset.value) || 0;
    const compare = (a, b) =>
      column ? value(a) - value(b) : names.compare(a.cells[0].textContent, b.cells[0].textContent);
    const body = document.querySelector("#hubs tbody");
    body.append(...[...body.rows].sort((a, b) => sign * compare(a, b)));
  });
});
