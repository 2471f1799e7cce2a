// Building elements. Text only ever enters the page as text nodes.

export const byId = (id) => document.getElementById(id);
export const reveal = (id) => Object.assign(byId(id), { hidden: false });

export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) node.setAttribute(name, value);
    else node[name] = value;
  }
  node.append(...children);
  return node;
}

export function button(text, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, text);
}

/** Leaves equal text alone: any change makes the next read of a size lay out the page again. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Fill a select from [value, text] pairs. */
export function setOptions(select, pairs, chosen = pairs[0]?.[0]) {
  select.replaceChildren(...pairs.map(([value, text]) => element("option", { value }, text)));
  select.value = chosen;
  return select;
}

/** Fill a dl from [term, text] pairs. */
export function setFacts(list, pairs) {
  list.replaceChildren(
    ...pairs.flatMap(([term, text]) => [element("dt", {}, term), element("dd", {}, text)]),
  );
  return list;
}

export function showTooltip(event, title, pairs) {
  const tooltip = byId("tooltip");
  tooltip.replaceChildren(element("h3", {}, title), setFacts(element("dl", { className: "facts" }), pairs));
  tooltip.hidden = false;
  const { width, height } = tooltip.getBoundingClientRect();
  const place = (at, size, room) => Math.max(0, at + 16 + size < room ? at + 16 : at - 16 - size);
  tooltip.style.left = `${place(event.clientX, width, innerWidth)}px`;
  tooltip.style.top = `${place(event.clientY, height, innerHeight)}px`;
}

export function hideTooltip() {
  byId("tooltip").hidden = true;
}

/** Call back whenever the node's width changes. */
export function onResize(node, callback) {
  let width = node.clientWidth;
  new ResizeObserver(() => {
    if (node.clientWidth !== width) requestAnimationFrame(callback);
    width = node.clientWidth;
  }).observe(node);
}

/** The canvas's size in CSS pixels, with its bitmap matched to the screen. */
export function fitCanvas(canvas, ratio = devicePixelRatio) {
  const [width, height] = [Math.max(1, canvas.clientWidth), Math.max(1, canvas.clientHeight)];
  const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== across || canvas.height !== down)
    Object.assign(canvas, { width: across, height: down });
  return { width, height, ratio };
}
