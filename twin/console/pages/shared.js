"use strict";
// Text from the run is only ever set as textContent, never as markup.
const query = "?token=" + encodeURIComponent(new URLSearchParams(location.search).get("token"));
const COLOURS = ["#56b4e9", "#f08a4b", "#2fc79a", "#dc93bd", "#e6c229", "#9aa5ff"];
const byId = (id) => document.getElementById(id);
// The run's state: the latest value of each key in the news. A page is drawn from this alone.
const run = {};
let setup = null;

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text ?? "" });
}

function command(verb, value = null) {
  const options = { method: "POST", body: JSON.stringify(value), keepalive: true };
  return fetch("/command/" + verb + query, options).catch(() => null);
}

// Calls the handler of each key in a message, in the handlers' order.
function listen(handlers, onContact) {
  const source = new EventSource("/events" + query);
  source.onmessage = (event) => {
    const news = JSON.parse(event.data);
    setup = Object.assign(run, news).setup;
    for (const [key, handler] of Object.entries(handlers)) if (key in news) handler(news[key]);
    onContact(true);
  };
  source.onerror = () => onContact(false);
  return source;
}

// Asks for the next picture only once the last has arrived, so a slow page skips frames.
function refreshPicture(image, name, version) {
  if (version) image.dataset.wanted = version;
  if (!version || image.dataset.version === String(version) || image.dataset.busy) return;
  Object.assign(image.dataset, { version, busy: "yes" });
  image.onload = image.onerror = () => {
    delete image.dataset.busy;
    refreshPicture(image, name, image.dataset.wanted);
  };
  image.src = `/picture/${name}${query}&v=${version}`;
  image.hidden = false;
}

function buildBars(container) {
  container.replaceChildren(...setup.classes.map((name, index) => {
    const row = element("div", "bar"), track = element("div", "track"), fill = element("div", "fill");
    fill.style.background = COLOURS[index % COLOURS.length];
    track.append(fill);
    row.append(element("span", "name", name), track, element("span", "value", "–"));
    return row;
  }));
}

function fillBars(container, probabilities) {
  setup.classes.forEach((name, index) => {
    const row = container.children[index], share = probabilities[name];
    row.querySelector(".fill").style.width = 100 * (share ?? 0) + "%";
    row.querySelector(".value").textContent = share === undefined ? "–" : share.toFixed(2);
  });
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape") command("stop");
  const intent = setup?.keys[event.key];
  if (intent) event.preventDefault();
  if (intent && !event.repeat) command("intent", intent);
});
