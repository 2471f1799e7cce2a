// What every page does first and last.

import { loadContent } from "./data.js";
import { byId, element } from "./dom.js";

/** A link to each section. That of the section at the top of the window is marked. */
function mountContents() {
  const sections = [...document.querySelectorAll("section:not([hidden], #selected)")];
  const links = sections.map((section, index) => {
    const onclick = (event) => {
      event.preventDefault(); // inside a notebook's frame, a link would load the notebook
      if (index) section.scrollIntoView();
      else scrollTo(0, 0);
    };
    return element("a", { href: `#${section.id}`, onclick }, section.dataset.name);
  });
  byId("contents").append(...links);
  const mark = () => {
    const current = sections.findLastIndex((each) => each.getBoundingClientRect().top < innerHeight / 4);
    links.forEach((link, index) => (link.ariaCurrent = index === Math.max(0, current) ? "true" : null));
  };
  addEventListener("scroll", mark, { passive: true });
  links[0].ariaCurrent = "true";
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
