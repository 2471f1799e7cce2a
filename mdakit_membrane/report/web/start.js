// What every page does first and last.

import { loadContent } from "./data.js";
import { byId, element } from "./dom.js";

function mountContents() {
  for (const section of document.querySelectorAll("section:not([hidden])")) {
    const onclick = (event) => {
      event.preventDefault(); // inside a notebook's frame, a link would load the notebook
      section.scrollIntoView();
    };
    byId("contents").append(element("a", { href: `#${section.id}`, onclick }, section.dataset.name));
  }
}

/** Read the page's content, and have `mount` show it. */
export async function startPage(mount) {
  try {
    mount(await loadContent());
  } catch (error) {
    byId("status").textContent =
      `This page could not be shown (${error}). Copy it again, or use a browser from 2023 or later.`;
    throw error;
  }
  mountContents();
  byId("status").hidden = true;
  document.body.dataset.ready = "true";
}
