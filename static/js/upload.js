// Both forms work without this file. With it, an upload shows its progress, and the preview
// follows each choice.

function parsePage(html) {
  return new DOMParser().parseFromString(html, "text/html");
}

function uploadWithProgress(form) {
  const progress = form.querySelector("progress");
  const status = form.querySelector("[role=status]");
  const button = form.querySelector("button");
  const fail = (text) => {
    status.textContent = text;
    progress.hidden = true;
    button.disabled = false;
  };
  const request = new XMLHttpRequest(); // `fetch` reports no progress of an upload.
  request.upload.addEventListener("progress", (event) => {
    progress.value = event.loaded / event.total;
    const percent = Math.floor(100 * progress.value);
    status.textContent = percent < 100 ? `Uploading: ${percent}%` : "Reading the first rows…";
  });
  request.addEventListener("error", () => fail("The upload was cut off. Check the connection, and try again."));
  request.addEventListener("load", () => {
    if (request.responseURL !== form.action) return location.assign(request.responseURL);
    const error = parsePage(request.responseText).querySelector(".errorlist")?.textContent;
    fail(error ?? `The upload was refused with error ${request.status}. Reload the page, and try again.`);
  });
  request.open("POST", form.action);
  request.send(new FormData(form));
  progress.hidden = false;
  button.disabled = true;
}

const uploadForm = document.getElementById("upload");
uploadForm?.addEventListener("submit", (event) => {
  event.preventDefault();
  uploadWithProgress(uploadForm);
});

// Only one column can hold a field, so choosing it takes it from the column that had it.
function releaseField(chosen) {
  const label = chosen.selectedOptions[0].textContent.trim();
  for (const other of document.querySelectorAll("#file-columns select")) {
    if (other !== chosen && other.selectedOptions[0].textContent.trim() === label) other.selectedIndex = 0;
  }
}

let changes = 0;

async function refreshPreview(form) {
  const change = changes;
  const body = new URLSearchParams(new FormData(form));
  const response = await fetch(location.href, { method: "POST", body }).catch(() => null);
  const fresh = parsePage((await response?.text()) ?? "").getElementById(form.id);
  if (!fresh || change !== changes) return; // A newer change has its own request.
  const focused = document.activeElement;
  const { value, selectionStart, selectionEnd, selectionDirection } = focused;
  const scrolled = document.getElementById("file-columns")?.scrollLeft;
  fresh.querySelector("#more-options").open ||= form.querySelector("#more-options").open;
  form.replaceChildren(...fresh.children);
  document.getElementById("file-columns")?.scrollTo({ left: scrolled });
  const field = document.getElementById(focused.id);
  field?.focus({ preventScroll: true });
  if (field?.type === "text") {
    field.value = value; // The server trims it, but "My " may be on its way to "My shop".
    field.setSelectionRange(selectionStart, selectionEnd, selectionDirection);
  }
}

const previewForm = document.getElementById("upload-preview");
let typingPause;

function scheduleRefresh(event) {
  if (event.target.matches("#file-columns select")) releaseField(event.target);
  changes += 1;
  clearTimeout(typingPause);
  if (event.isComposing) return; // Replacing the field would break off a half-typed character.
  typingPause = setTimeout(() => refreshPreview(previewForm), event.target.type === "text" ? 500 : 0);
}

previewForm?.addEventListener("input", scheduleRefresh);
previewForm?.addEventListener("compositionend", scheduleRefresh);
