// Shows the view that the address names: `#/jobs/ID` for a job, anything else for the form.

import { loadCatalog } from "./catalog.js";
import { fill } from "./dom.js";
import { jobView } from "./job.js";
import { askForKey } from "./key.js";
import { attempt } from "./messages.js";
import { refreshRecent } from "./recent.js";
import { setupView } from "./setup.js";

const outlet = document.getElementById("view");

attempt(outlet, async () => {
  const catalog = await loadCatalog();
  // The form outlives a visit to a job, so that a request can be changed and run again.
  const form = setupView(catalog);
  let visit = new AbortController();

  function route() {
    visit.abort();
    visit = new AbortController();
    const id = location.hash.match(/^#\/jobs\/([\w-]+)$/)?.[1];
    document.title = "mixsieve";
    fill(outlet, id ? jobView(id, catalog, visit.signal) : form);
    refreshRecent();
  }

  window.addEventListener("hashchange", () => {
    route();
    window.scrollTo({ top: 0, behavior: "instant" });
    outlet.focus({ preventScroll: true });
  });
  document.getElementById("key-button").addEventListener("click", async () => {
    if (await askForKey("Needed only if the service was started with keys.")) route();
  });
  route();
});
