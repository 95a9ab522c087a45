// Shows the view that the address names: `#/jobs/ID`, `#/ask/TASK`, or else the questions.

import { forgetDrafts } from "./ask/draft.js";
import { formView } from "./ask/form.js";
import { homeView } from "./ask/home.js";
import { jobView } from "./job/view.js";
import { refreshRecent } from "./recent.js";
import { loadCatalog } from "./shared/catalog.js";
import { fill } from "./shared/dom.js";
import { askForKey, whenKeyIsReplaced } from "./shared/key.js";
import { attempt } from "./shared/messages.js";

const outlet = document.getElementById("view");

attempt(outlet, async () => {
  const catalog = await loadCatalog();
  let visit = new AbortController();

  function viewOf(address, signal) {
    const [, section, name, query] = address.match(/^#\/(\w+)\/([\w-]+)\??(.*)$/) ?? [];
    if (section === "jobs") return jobView(name, new URLSearchParams(query), catalog, signal);
    const task = section === "ask" && catalog.task(name);
    return task ? formView(task, catalog, signal) : homeView(catalog);
  }

  function route() {
    visit.abort();
    visit = new AbortController();
    document.title = "mixsieve";
    fill(outlet, viewOf(location.hash, visit.signal));
    refreshRecent();
  }

  window.addEventListener("hashchange", () => {
    route();
    window.scrollTo({ top: 0, behavior: "instant" });
    outlet.focus({ preventScroll: true });
  });
  // Loading the page anew is the one sure way to leave nothing of the last key's data in it.
  whenKeyIsReplaced(() => {
    forgetDrafts();
    history.replaceState(null, "", "#/");
    location.reload();
  });
  document.getElementById("key-button").addEventListener("click", async () => {
    if (await askForKey("Needed only if the service was started with keys.")) route();
  });
  route();
});
