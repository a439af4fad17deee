// Every link here works without this file. With it, menus close and panels open in place.

function setParameter(name, value) {
  const url = new URL(location);
  if (value) url.searchParams.set(name, value);
  else url.searchParams.delete(name);
  history.replaceState(history.state, "", url);
}

function closeMenus(clicked) {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (!menu.contains(clicked)) menu.open = false;
  }
}

// Opens or closes a period in the usage table, by taking its rows from the page that it links to.
async function togglePeriod(link) {
  const { id } = link.closest("tbody");
  const response = await fetch(link.href).catch(() => null);
  const page = new DOMParser().parseFromString((await response?.text()) ?? "", "text/html");
  const rows = page.getElementById(id);
  if (!rows) return location.assign(link.href);
  document.getElementById(id).replaceWith(rows);
  rows.querySelector("a").focus({ preventScroll: true });
  setParameter("period", new URL(link.href).searchParams.get("period"));
}

document.addEventListener("click", (event) => {
  closeMenus(event.target);
  if (event.target.matches("dialog")) return event.target.close(); // A click on its backdrop.
  const link =
    event.target.closest("a") ?? event.target.closest("tr.period")?.querySelector("[data-period]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  if ("period" in link.dataset) {
    if (link.contains(event.target) || getSelection().isCollapsed) togglePeriod(link);
  } else if ("opens" in link.dataset) {
    document.getElementById(link.dataset.opens).showModal();
    // A history entry of its own lets the browser's Back close the panel.
    history.pushState({ opened: link.dataset.opens }, "");
    setParameter("details", new URL(link.href).searchParams.get("details"));
  } else if ("closes" in link.dataset) {
    link.closest("dialog").close();
  } else {
    return;
  }
  event.preventDefault();
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    event.target.closest("details.menu[open]")?.querySelector("summary").focus();
    closeMenus(null);
  } else if (event.key === " " && event.target.matches("a[role=button]")) {
    event.preventDefault();
    event.target.click();
  }
});

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

// A page that is left open asks less and less often.
const longer = (wait) => Math.min(wait * 1.1, 15000);

// A page that waits for a worker looks again until the work is done.
async function poll(wait) {
  const response = await fetch(location.href).catch(() => null);
  const page = new DOMParser().parseFromString((await response?.text()) ?? "", "text/html");
  const fresh = page.querySelector("[data-poll]");
  if (response && !fresh) return location.reload();
  if (fresh) document.querySelector("[data-poll]").replaceChildren(...fresh.childNodes);
  setTimeout(poll, wait, longer(wait));
}
if (document.querySelector("[data-poll]")) setTimeout(poll, 500, 1000);

// The server opens a dialog that the address names. Only a script can make it modal.
for (const dialog of document.querySelectorAll("dialog")) {
  if (dialog.open) {
    dialog.removeAttribute("open");
    dialog.showModal();
  }
  dialog.addEventListener("close", () => {
    if (history.state?.opened === dialog.id) history.back();
    else setParameter("details", null);
  });
  window.addEventListener("popstate", () => {
    if (history.state?.opened === dialog.id) dialog.showModal();
    else dialog.close();
  });
}

// Browsers offer the clipboard only over HTTPS, so the button starts hidden.
for (const button of document.querySelectorAll("[data-copies]")) {
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById(button.dataset.copies).textContent);
    button.textContent = "Copied";
  });
}

// An element with `data-follows` waits until the page would have the element of that id, and then
// takes its text. Reloading instead would lose a key that is shown only once.
async function follow(element, wait) {
  const response = await fetch(location.href).catch(() => null);
  const page = new DOMParser().parseFromString((await response?.text()) ?? "", "text/html");
  const awaited = page.getElementById(element.dataset.follows);
  if (!awaited) return setTimeout(follow, wait, element, longer(wait));
  element.textContent = awaited.textContent;
  element.className = "notice success";
}
for (const element of document.querySelectorAll("[data-follows]")) setTimeout(follow, 2000, element, 2000);

// The file input lies unseen over its drop zone, so the browser itself takes a dropped file.
for (const zone of document.querySelectorAll(".drop-zone")) {
  const input = zone.querySelector("input");
  input.addEventListener("change", () => {
    zone.querySelector("[data-file-name]").textContent = input.files[0]?.name ?? "No file is chosen.";
  });
  input.addEventListener("dragenter", () => zone.classList.add("hovered"));
  for (const type of ["dragleave", "drop"]) input.addEventListener(type, () => zone.classList.remove("hovered"));
}

// Adds a row to a Django formset, from a template that holds its `empty_form`.
for (const button of document.querySelectorAll("[data-adds-row]")) {
  button.addEventListener("click", () => {
    const template = document.getElementById(button.dataset.addsRow);
    const total = button.form.elements[`${button.dataset.prefix}-TOTAL_FORMS`];
    template.insertAdjacentHTML("beforebegin", template.innerHTML.replaceAll("__prefix__", total.value));
    total.value = Number(total.value) + 1;
    template.previousElementSibling.querySelector("select").focus();
  });
}
