// Keeps the contract editor in step with what is typed. The server works out every figure.

const form = document.getElementById("editor");
let timer, pending;

async function refresh(action, regions) {
  clearTimeout(timer);
  pending?.abort();
  pending = new AbortController();
  const body = new URLSearchParams(new FormData(form));
  body.set("action", action);
  try {
    const response = await fetch(location.pathname, { method: "POST", body, signal: pending.signal });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const id of regions) {
      const fresh = page.getElementById(id);
      if (fresh) document.getElementById(id).replaceChildren(...fresh.childNodes);
    }
  } catch {
    // A newer request took over, or the network failed. Saving checks everything again.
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
  if (target.name === "plan" || /^allowances-\d+-meter$/.test(target.name)) {
    rebuild("refresh", () => document.getElementById(target.id));
  } else {
    clearTimeout(timer);
    timer = setTimeout(refresh, 250, "refresh", ["preview", "data-point-total"]);
  }
});

form.addEventListener("submit", (event) => {
  const [verb, target] = event.submitter.value.split(":");
  if (verb === "save" || verb === "draft") return;
  event.preventDefault();
  const kind = target?.split("-")[0];
  rebuild(event.submitter.value, () => [...form.querySelectorAll(`select[name^="${kind}-"]`)].at(-1));
});
