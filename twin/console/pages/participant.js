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

function arrangeScreen() {
  if (!screen) return;
  const { cue, message, asking } = screen;
  const pictured = setup.has_menus ? menu?.on_picture : setup.camera_on_screen;
  // The robot's own picture carries its crosshair and cue arrow, and a menu has its caption.
  const drawn = menu || (pictured && byId("camera").src && !message) ? "" : cue;
  byId("camera").style.visibility = message || !pictured ? "hidden" : "";
  byId("camera").classList.toggle("dimmed", Boolean(menu?.offers.length));
  byId("menu").hidden = byId("caption").hidden = !menu || Boolean(message) || asking;
  byId("menu").classList.toggle("bare", !pictured);
  if (menu) markMenu(cue);
  if (asking) offerAnswers();
  byId("cross").toggleAttribute("hidden", drawn !== "cross");
  byId("arrow").toggleAttribute("hidden", !(drawn in ARROW_DEGREES));
  byId("shaft").setAttribute("transform", `rotate(${ARROW_DEGREES[drawn] ?? 0})`);
  byId("word").textContent = drawn === "cross" || drawn in ARROW_DEGREES ? "" : drawn.charAt(0).toUpperCase() + drawn.slice(1);
  byId("message").textContent = message;
  byId("question").hidden = !asking;
  byId("hint").hidden = Boolean(audio) || !message;
}

function offerAnswers() {
  const label = (name) => menu?.on_picture && name !== "rest" ? namesOf(name) : name;
  byId("answers").replaceChildren(...setup.classes.filter(label).map((name) =>
    Object.assign(element("button", "", label(name)), { onclick: () => command("answer", name) })));
}

function showScreen(news) {
  screen = news;
  const { cue, message, number } = news;
  if (message) haltedBy = null;
  arrangeScreen();
  clearTimeout(beepTimer);
  if (setup.beep === "cross" && cue === "cross") beepTimer = setTimeout(beep, BEEP_AFTER_CROSS_MS, BEEP_SECONDS.cross);
  if (setup.beep === "cue" && cue && cue !== "cross") beep(BEEP_SECONDS.cue);
  // The first callback comes before the frame is painted; the second, as it reaches the screen.
  requestAnimationFrame(() => requestAnimationFrame((moment) => {
    if (clockOffset !== null && screen === news) command("drawn", [number, moment / 1000 + clockOffset]);
  }));
}

function showFeedback(feedback) {
  byId("bars").hidden = !feedback || !Object.keys(feedback.probabilities).length || screen?.asking || setup.has_menus;
  if (!feedback) return;
  fillBars(byId("bars"), feedback.probabilities);
  setup.classes.forEach((name, index) => byId("bars").children[index].classList.toggle("chosen", name === feedback.choice));
}

addEventListener("click", () => {
  audio ??= new AudioContext();
  byId("hint").hidden = true;
  if (!document.fullscreenElement) document.documentElement.requestFullscreen?.().catch(() => null);
});

listen({
  setup: () => {
    buildBars(byId("bars"));
    synchronise().catch(() => null);
    if (setup.flashes && lastFrame === null) {
      lastFrame = performance.now();
      requestAnimationFrame(eachFrame);
    }
  },
  screen: showScreen,
  menu: showMenu,
  halt: () => haltStimuli("run"),
  stimuli: showStimuli,
  feedback: showFeedback,
  field: showField,
  frames: (versions) => {
    // A changing picture would be a stimulus of its own, and cost frames.
    if (!setup.camera_on_screen || burst) return;
    refreshPicture(byId("camera"), "camera", versions.camera);
  },
}, (contact) => contact || endStimuli());
setInterval(() => synchronise().catch(() => null), 30000);
