const ARROW_DEGREES = { right: 0, back: 90, left: 180, forward: 270, feet: 270 };
const BEEP_AFTER_CROSS_MS = 2000, BEEP_SECONDS = { cross: 1, cue: 0.2 };
let audio = null, beepTimer = null, clockOffset = null, screen = null;

// The quickest of a few round trips tells how the run's clock stands against this page's.
async function synchronise() {
  let quickest = Infinity;
  for (let trip = 0; trip < 6; trip++) {
    const sent = performance.now(), theirs = await (await fetch("/clock" + query)).json();
    const took = performance.now() - sent;
    if (took < quickest) [quickest, clockOffset] = [took, theirs - (sent + took / 2) / 1000];
  }
}

function beep(seconds) {
  if (!audio) return;
  const tone = new OscillatorNode(audio, { frequency: 880 });
  tone.connect(new GainNode(audio, { gain: 0.2 })).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + seconds);
}

const reveal = (id, shown) => byId(id).toggleAttribute("hidden", !shown);
const isArrow = (cue) => Object.hasOwn(ARROW_DEGREES, cue);
const paragraphs = (texts) => texts.filter(Boolean).map((each) => element("p", "", each));

function turnArrow(svg, cue) {
  svg.firstChild.setAttribute("transform", `rotate(${ARROW_DEGREES[cue]})`);
  return svg;
}

// The whole page follows from the latest news, and not from the order in which it came.
function arrangeScreen() {
  if (!screen) return;
  const { cue, waiting, asking } = screen;
  const pictured = !waiting && Boolean(setup.has_menus ? menu?.on_picture : setup.camera_on_screen);
  document.body.classList.toggle("pictured", pictured);
  byId("camera").style.visibility = pictured ? "" : "hidden";
  byId("camera").classList.toggle("dimmed", Boolean(menu?.offers.length));
  for (const id of ["menu", "caption"]) reveal(id, menu && !waiting && !asking);
  byId("menu").classList.toggle("bare", !pictured);
  if (menu) markMenu(cue);
  if (asking) offerAnswers();
  reveal("question", asking);
  reveal("tip", waiting && !audio);
  // A menu has its caption, and a target its field. One who drives needs a crosshair, not a word.
  drawCue(menu || run.field || screen.steering ? "" : pictured && cue === "imagine" ? "cross" : cue);
}

function drawCue(cue) {
  reveal("cross", cue === "cross");
  reveal("arrow", isArrow(cue));
  if (isArrow(cue)) turnArrow(byId("arrow"), cue);
  reveal("word", cue && cue !== "cross" && !isArrow(cue));
  // What left and right will do, in that order in any script.
  const parts = cue.split(" – ");
  byId("word").classList.toggle("pair", parts.length > 1);
  byId("word").textContent = parts.length > 1 ? parts.map((part) => isolated(word(part))).join(" – ") : word(cue);
  byId("hint").textContent = screen.hint ?? "";
  reveal("hint", screen.hint && !menu && !run.field);
}

function legendEntry([cue, meaning]) {
  const entry = element("div", ""), sign = element("div", "sign", isArrow(cue) ? "" : word(cue));
  if (isArrow(cue)) {
    const arrow = turnArrow(byId("arrow").cloneNode(true), cue);
    for (const name of ["id", "hidden"]) arrow.removeAttribute(name);
    sign.append(arrow);
  }
  entry.append(sign, ...paragraphs([meaning]));
  return entry;
}

function drawMessage({ message, paragraphs: body = [], legend = [], notes = [], may_continue }) {
  reveal("message", message && !body.length);
  reveal("sheet", body.length);
  byId("message").textContent = body.length ? "" : message;
  byId("heading").textContent = body.length ? message : "";
  byId("paragraphs").replaceChildren(...paragraphs(body));
  byId("legend").replaceChildren(...legend.map(legendEntry));
  byId("notes").replaceChildren(...paragraphs(notes));
  reveal("legend", legend.length);
  reveal("continue", may_continue);
}

function offerAnswers() {
  const label = (name) => menu?.on_picture && name !== "rest" ? namesOf(name) : word(name);
  byId("answers").replaceChildren(...setup.classes.filter(label).map((name) =>
    Object.assign(element("button", "", label(name)), { onclick: () => command("answer", name) })));
}

function showScreen(news) {
  const { cue, waiting, number } = news, again = number === screen?.number;
  screen = news;
  if (waiting) haltedBy = null;
  drawMessage(news);
  arrangeScreen();
  if (again) return; // The connection has come back.
  clearTimeout(beepTimer);
  if (setup.beep === "cross" && cue === "cross") beepTimer = setTimeout(beep, BEEP_AFTER_CROSS_MS, BEEP_SECONDS.cross);
  if (setup.beep === "cue" && cue && cue !== "cross") beep(BEEP_SECONDS.cue);
  // The first callback comes before the frame is painted; the second, as it reaches the screen.
  requestAnimationFrame(() => requestAnimationFrame((moment) => {
    if (clockOffset !== null && screen === news) command("drawn", [number, moment / 1000 + clockOffset]);
  }));
}

function showFeedback(feedback) {
  reveal("bars", feedback && !setup.has_menus);
  if (!feedback) return;
  fillBars(byId("bars"), feedback.probabilities);
  setup.classes.forEach((name, index) => byId("bars").children[index].classList.toggle("chosen", name === feedback.choice));
}

function showHeadway(headway) {
  reveal("headway", headway);
  byId("count").textContent = headway?.text ?? "";
  byId("done").style.width = 100 * (headway?.share ?? 0) + "%";
}

function setUp() {
  document.documentElement.lang = setup.language;
  buildBars(byId("bars"));
  for (const name of byId("bars").querySelectorAll(".name")) name.textContent = word(name.textContent);
  for (const [id, key] of Object.entries({ continue: "continue", asked: "question", tip: "full_screen" })) byId(id).textContent = text(key);
  command("hello");
  synchronise().catch(() => null);
  if (setup.flashes && lastFrame === null) {
    lastFrame = performance.now();
    requestAnimationFrame(eachFrame);
  }
}

// A cue must not outlast a run that was killed. If contact comes back, so does the whole state.
function loseContact() {
  endStimuli();
  if (!screen || screen.final) return;
  run.field = null;
  for (const show of [showFeedback, showHeadway, showField]) show(null);
  screen = { number: screen.number, cue: "", message: text("no_contact"), waiting: true };
  drawMessage(screen);
  arrangeScreen();
}

const goOn = () => screen?.may_continue && command("continue");
byId("continue").onclick = goOn;
addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault(); // Or a focused button would be pressed as well.
  if (!event.repeat) goOn();
});

addEventListener("click", () => {
  audio ??= new AudioContext();
  reveal("tip", false);
  if (!document.fullscreenElement) document.documentElement.requestFullscreen?.().catch(() => null);
});

listen({
  setup: setUp,
  screen: showScreen,
  menu: showMenu,
  halt: () => haltStimuli("run"),
  stimuli: showStimuli,
  feedback: showFeedback,
  headway: showHeadway,
  field: (field) => { showField(field); arrangeScreen(); },
  frames: (versions) => {
    // A changing picture would be a stimulus of its own, and cost frames.
    if (!setup.camera_on_screen || burst) return;
    refreshPicture(byId("camera"), "camera", versions.camera);
  },
}, (contact) => contact || loseContact());
setInterval(() => synchronise().catch(() => null), 30000);
