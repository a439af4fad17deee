// Keeps the contract editor and the Amend page in step with what is typed. The server works out every figure.

const form = document.getElementById("editor");
const readForm = () => new URLSearchParams(new FormData(form));
let typingTimer;
let runningRequest;
let runningRebuilds = 0;
// The values as they were last typed. Choosing a plan drops what it does not sell from the page,
// but not from here, so choosing the first plan again brings everything back.
let typed = readForm();

// Signing in again in another tab changes the CSRF token, so it is taken from the cookie.
function renewToken() {
  const token = document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1];
  if (token) form.elements.csrfmiddlewaretoken.value = token;
  return form.elements.csrfmiddlewaretoken.value;
}

// Posts the form, and replaces the elements with these ids by those of the page that comes back.
async function refresh(action, ids) {
  clearTimeout(typingTimer);
  runningRequest?.abort();
  runningRequest = new AbortController();
  const { signal } = runningRequest;
  const body = new URLSearchParams(typed);
  body.set("action", action);
  body.set("plan", form.elements.plan.value);
  body.set("csrfmiddlewaretoken", renewToken());
  const text = await fetch(location.pathname, { method: "POST", body, signal })
    .then((response) => response.text())
    .catch(() => "");
  if (signal.aborted) return;
  const page = new DOMParser().parseFromString(text, "text/html");
  document.getElementById("offline").hidden = Boolean(page.getElementById("preview"));
  for (const id of ids) {
    const fresh = page.getElementById(id);
    const shown = document.getElementById(id);
    if (!fresh || !shown) continue;
    keepUnfolded(shown, fresh);
    shown.replaceChildren(...fresh.childNodes);
  }
}

function keepUnfolded(shown, fresh) {
  const before = shown.querySelectorAll("details");
  for (const [index, details] of fresh.querySelectorAll("details").entries()) {
    details.open ||= before[index]?.open;
  }
}

// Replaces the fields as well as the preview. They are locked meanwhile, or typing would be lost.
async function rebuild(action, findFieldToFocus) {
  const fields = document.getElementById("fields");
  fields.inert = true;
  runningRebuilds += 1;
  await refresh(action, ["fields", "preview"]);
  runningRebuilds -= 1;
  if (runningRebuilds) return; // A later rebuild has yet to replace the fields.
  fields.inert = false;
  findFieldToFocus()?.focus();
}

form.addEventListener("input", ({ target }) => {
  if (target.name !== "plan") typed = readForm();
  if (target.name === "plan" || /^(allowances|added)-\d+-meter$/.test(target.name)) {
    rebuild("refresh", () => document.getElementById(target.id));
  } else if (target.name === "effective") {
    // The date is outside the fields that are replaced, so typing in it goes on undisturbed.
    rebuild("refresh", () => null);
  } else {
    clearTimeout(typingTimer);
    typingTimer = setTimeout(() => refresh("refresh", ["preview", "data-point-total"]), 250);
  }
});

form.addEventListener("submit", async (event) => {
  renewToken();
  // A button's value is like "save", "add:allowances", "remove:allowances-1" or "date:2025-07-01".
  const [verb, target] = event.submitter.value.split(":");
  if (verb === "save" || verb === "draft") return;
  event.preventDefault();
  if (!target) return;
  if (verb === "date") {
    form.elements.effective.value = target;
    form.elements.effective.dispatchEvent(new Event("input", { bubbles: true }));
    return;
  }
  const rows = `select[name^="${target.split("-")[0]}-"]`;
  typed = readForm();
  await rebuild(event.submitter.value, () => [...form.querySelectorAll(rows)].at(-1));
  typed = readForm();
});
