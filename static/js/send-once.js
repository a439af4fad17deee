// A double click sends a form once. No button is disabled for that, since the browser would then
// leave its name and value out of the request.

// The page stays if the answer is a download, or if loading is stopped. So the wait has an end.
const RESEND_AFTER_MS = 15000;
const sentAt = new Map();

// This listener runs before all others, so a repeat asks for no second confirmation.
window.addEventListener("submit", (event) => {
  if (sentAt.has(event.target) && event.timeStamp - sentAt.get(event.target) < RESEND_AFTER_MS) {
    event.preventDefault();
    event.stopImmediatePropagation();
  }
}, { capture: true });

// This listener runs after all others, so it knows whether the form is really being sent.
window.addEventListener("submit", (event) => {
  if (!event.defaultPrevented && event.target.matches("[method=post]")) sentAt.set(event.target, event.timeStamp);
});

// Back can restore the page just as it was left.
window.addEventListener("pageshow", (event) => event.persisted && sentAt.clear());

// After a quick answer, the second click falls on the next page, and on whichever button is there.
window.addEventListener("click", (event) => event.detail > 1 && event.preventDefault(), { capture: true, once: true });
