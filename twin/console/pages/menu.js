// The options of a menu, laid over the camera's picture or, in calibration, over nothing.
// In heights of the picture.
const LARGEST_PATCH = 0.16, SMALLEST_PATCH = 0.06;
const HALVES = { left: "◀", right: "▶" };
let menu = null;

const namesOf = (slot) => menu.offers.filter((offer) => offer.slot === slot).map((offer) => word(offer.name)).join(", ");

// As large as they can be without touching.
function patchSide(offers, aspect) {
  const apart = offers.flatMap(({ place: [x, y] }, index) =>
    offers.slice(index + 1).map(({ place }) => Math.max(aspect * Math.abs(x - place[0]), Math.abs(y - place[1]))));
  return Math.max(SMALLEST_PATCH, Math.min(LARGEST_PATCH, 0.85 * Math.min(...apart)));
}

function showMenu(news) {
  menu = news;
  const offers = menu?.offers ?? [], side = patchSide(offers, setup.aspect);
  byId("menu").style.setProperty("--aspect", setup.aspect);
  byId("menu").style.setProperty("--side", side);
  patches = [];
  byId("options").replaceChildren(...offers.map(({ name, slot, place, button, hertz }) => {
    const half = setup.flashes ? undefined : HALVES[slot];
    const option = element("div", ["option", half && slot, button && "word"].filter(Boolean).join(" "));
    const canvas = Object.assign(element("canvas", ""), { width: 1, height: 1 });
    const key = Object.keys(setup.keys).find((each) => /^\d$/.test(each) && setup.keys[each] === slot);
    const label = name && [key, slot === "left" && half, half ? isolated(word(name)) : word(name), slot === "right" && half].filter(Boolean).join(" ");
    Object.assign(option.style, { left: 100 * place[0] + "%", top: 100 * place[1] + "%" });
    option.dataset.slot = slot;
    option.append(canvas, element("span", "", label));
    patches.push({ slot, hertz, light: null, context: canvas.getContext("2d", { willReadFrequently: true }) });
    return option;
  }));
  arrangeScreen();
}

function instruction(cue) {
  const name = namesOf(cue), verb = setup.paradigm === "p300" ? "count" : "look_at";
  if (cue === "cross") return "+";
  if (![...setup.classes, "choose", "imagine"].includes(cue)) return word(cue);
  if (!setup.flashes) return cue === "rest" ? text("imagine_rest") : text(cue in HALVES ? `half_${cue}` : "half_choice");
  if (cue === "rest") return text(menu.on_picture ? "rest_here" : "rest_on_cross");
  if (cue === "choose") return text(`${verb}_choice`);
  return name ? text(verb, { name }) : text(`${verb}_marked`);
}

function markMenu(cue) {
  for (const option of byId("options").children) option.classList.toggle("cued", option.dataset.slot === cue);
  byId("fixation").hidden = cue !== "rest" || menu.on_picture;
  byId("instruction").textContent = menu.offers.length ? instruction(cue) : "";
  byId("chosen").textContent = menu.chosen.length ? text("chosen", { names: menu.chosen.map(word).join(", ") }) : "";
}
