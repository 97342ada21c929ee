// What every page has: the choice of variant, hints on maps, and signs on tables that scroll.
const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const count = (value) => value.toLocaleString("en-US");
const dataOf = (parent) => JSON.parse(parent.querySelector("script").textContent);

function add(parent, tag, attributes = {}) {
  const inDrawing = tag === "svg" || parent instanceof SVGElement;
  const child = inDrawing
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return parent.appendChild(child);
}

// Wires a section's button and slider to draw(at), where `at` runs from 0 to `end`.
function player(section, { end, perSecond, first, draw }) {
  const [button, slider] = [".play", "input"].map((selector) => section.querySelector(selector));
  let [at, playing, last] = [first, false, 0];
  const show = () => {
    slider.value = Math.floor(at);
    draw(at);
  };
  const step = (now) => {
    if (!playing || !section.offsetParent) return play(false);
    at = (at + (perSecond * Math.min(Math.max(now - last, 0), 200)) / 1000) % (end + 1);
    last = now;
    show();
    requestAnimationFrame(step);
  };
  const play = (on) => {
    [playing, last, button.textContent] = [on, performance.now(), on ? "Pause" : "Play"];
    if (on) requestAnimationFrame(step);
  };
  slider.max = end;
  button.addEventListener("click", () => play(!playing));
  slider.addEventListener("input", () => {
    at = slider.valueAsNumber;
    play(false);
    show();
  });
  show();
  return show;
}

function showVariant(chosen) {
  all(".variants button").forEach((button, at) => button.setAttribute("aria-pressed", at === chosen));
  all(".variant").forEach((variant, at) => {
    variant.hidden = at !== chosen;
    if (variant.hidden || variant.dataset.isReady) return;
    variant.dataset.isReady = true;
    all(".day", variant).forEach(playZones);
    all(".streets", variant).forEach(playStreets);
  });
}
all(".variants button").forEach((button, at) => button.addEventListener("click", () => showVariant(at)));

const hint = document.getElementById("hint");
for (const kind of ["pointermove", "pointerdown"]) {
  document.addEventListener(kind, (event) => {
    hint.textContent = event.target.dataset?.says ?? "";
    hint.hidden = !hint.textContent;
    const left = Math.min(event.clientX + 12, document.documentElement.clientWidth - hint.offsetWidth - 4);
    hint.style.left = `${Math.max(left, 0)}px`;
    hint.style.top = `${event.clientY - hint.offsetHeight - 10}px`;
  });
}
document.addEventListener("scroll", () => (hint.hidden = true));

for (const scrolls of all(".scrolls")) {
  const mark = () => {
    const isCut = scrolls.scrollWidth > scrolls.clientWidth + 1;
    scrolls.previousElementSibling.hidden = !isCut;
    scrolls.classList.toggle("has-more", scrolls.scrollLeft + scrolls.clientWidth < scrolls.scrollWidth - 1);
  };
  new ResizeObserver(mark).observe(scrolls);
  scrolls.addEventListener("scroll", mark);
}
