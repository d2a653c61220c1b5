// The options of a menu, laid over the camera's picture or, in calibration, over nothing.
// In heights of the picture.
const LARGEST_PATCH = 0.16, SMALLEST_PATCH = 0.06;
const HALVES = { left: "◀", right: "▶" };
let menu = null;

const namesOf = (slot) => menu.offers.filter((offer) => offer.slot === slot).map((offer) => offer.name).join(", ");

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
    const label = name && [key, slot === "left" && half, name, slot === "right" && half].filter(Boolean).join(" ");
    Object.assign(option.style, { left: 100 * place[0] + "%", top: 100 * place[1] + "%" });
    option.dataset.slot = slot;
    option.append(canvas, element("span", "", label));
    patches.push({ slot, hertz, light: null, context: canvas.getContext("2d", { willReadFrequently: true }) });
    return option;
  }));
  arrangeScreen();
}

function instruction(cue) {
  const names = namesOf(cue), counting = setup.paradigm === "p300";
  if (cue === "cross") return "+";
  if (![...setup.classes, "choose", "imagine"].includes(cue)) return cue;
  if (!setup.flashes) {
    if (cue in HALVES) return `${HALVES[cue]} Imagine your ${cue} hand`;
    return cue === "rest" ? "Rest" : "Imagine the hand for the half that you want";
  }
  if (cue === "rest") return menu.on_picture ? "Rest your eyes here  +" : "Rest your eyes on the cross";
  if (cue === "choose") return counting ? "Count the flashes of your choice" : "Look at your choice";
  return (counting ? "Count the flashes of " : "Look at ") + (names ? `“${names}”` : "the marked square");
}

function markMenu(cue) {
  for (const option of byId("options").children) option.classList.toggle("cued", option.dataset.slot === cue);
  byId("fixation").hidden = cue !== "rest" || menu.on_picture;
  byId("instruction").textContent = menu.offers.length ? instruction(cue) : "";
  byId("chosen").textContent = menu.chosen.length ? "Chosen: " + menu.chosen.join(" → ") : "";
}
