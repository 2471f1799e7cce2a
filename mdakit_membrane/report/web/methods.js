// The methods text, to copy into a paper, and its references as a BibTeX file.

import { button, byId, element, reveal } from "./dom.js";
import { download } from "./pictures.js";

/** A notebook's frame may not write to the clipboard, but can copy what is selected. */
async function copy(text, shown) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    getSelection().selectAllChildren(shown);
    return document.execCommand("copy");
  }
}

export function mountMethods({ paragraphs, references, bibtex }) {
  reveal("about");
  const shown = byId("methods-text");
  shown.append(
    ...paragraphs.map((text) => element("p", {}, text)),
    element("h3", {}, "References"),
    element("ul", {}, ...references.map((text) => element("li", {}, text))),
  );
  const said = element("span", { className: "note", role: "status" });
  const copyAll = async () => {
    const isCopied = await copy([...paragraphs, "References", references.join("\n")].join("\n\n"), shown);
    said.textContent = isCopied ? "Copied" : "Selected: press Ctrl-C";
  };
  const save = () => download("methods.bib", new Blob([bibtex], { type: "application/x-bibtex" }));
  byId("methods-buttons").append(
    said,
    button("Copy text", copyAll),
    ...(bibtex ? [button("Save BibTeX", save)] : []),
  );
}
