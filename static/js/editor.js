// Keeps the contract editor in step with what is typed. The server works out every figure.

const form = document.getElementById("editor");
const read = () => new URLSearchParams(new FormData(form));
let timer, pending;
// The terms as last typed. A plan is fitted to these, so passing through another loses nothing.
let typed = read();

// Signing in again in another tab changes the token.
function renewToken() {
  const token = document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1];
  if (token) form.elements.csrfmiddlewaretoken.value = token;
  return form.elements.csrfmiddlewaretoken.value;
}

async function refresh(action, regions) {
  clearTimeout(timer);
  pending?.abort();
  const { signal } = (pending = new AbortController());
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
  for (const id of regions) {
    const fresh = page.getElementById(id);
    if (fresh) document.getElementById(id)?.replaceChildren(...fresh.childNodes);
  }
}

// The fields are replaced too, so nothing may be typed into them meanwhile.
async function rebuild(action, focus) {
  const fields = document.getElementById("fields");
  fields.inert = true;
  await refresh(action, ["fields", "preview"]);
  fields.inert = false;
  focus()?.focus();
}

form.addEventListener("input", ({ target }) => {
  if (target.name !== "plan") typed = read();
  if (target.name === "plan" || /^allowances-\d+-meter$/.test(target.name)) {
    rebuild("refresh", () => document.getElementById(target.id));
  } else {
    clearTimeout(timer);
    timer = setTimeout(refresh, 250, "refresh", ["preview", "data-point-total"]);
  }
});

form.addEventListener("submit", async (event) => {
  renewToken();
  const [verb, target] = event.submitter.value.split(":");
  if (verb === "save" || verb === "draft") return;
  event.preventDefault();
  if (!target) return;
  const rows = `select[name^="${target.split("-")[0]}-"]`;
  typed = read();
  await rebuild(event.submitter.value, () => [...form.querySelectorAll(rows)].at(-1));
  typed = read();
});
