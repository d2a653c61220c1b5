const SEQUENCE = ["Check signals", "Calibrate", "Review", "Arm", "Run", "Report"];
// For each step of the run: its place in the sequence, and what to tell the operator.
const STEPS = {
  signals: [0, "Go on when the electrodes are green."],
  warning: [null, "The participant's screen is about to flicker or flash. This can trigger seizures in people with "
    + "photosensitive epilepsy, also in those who never had one. Ask the participant, and anyone else who can see "
    + "that screen, about seizures of their own or in their family. If in doubt, finish here. Stop at any discomfort."],
  calibrating: [1, "The participant follows the cues. The robot stays at rest."],
  fitting: [1, "Fitting and cross-validating the decoder…"],
  review: [2, ""],
  ready: [3, "Arming powers the robot where it stands."],
  checking: [3, "Checking the EEG, the camera and the robot…"],
  armed: [4, "The robot is armed, and holds its pose."],
  running: [4, "Pause and Finish wait for this trial's end."],
  paused: [3, "Paused. Arm the robot again to go on."],
  stopped: [3, "The robot is held. Remove the cause, then arm it again or finish."],
  closing: [5, "Writing the report…"],
  finished: [5, "The run is saved in "],
  ended: [null, "The run has ended, and the robot is held. The terminal says more."],
};
const SILENCE_MS = 2000;
const REVIEWS = {
  above: "Better than chance. Accept it, or repeat it.",
  too_few: "Too few trials to tell. More may settle it.",
  chance: "No better than chance. Check the cap, and repeat it.",
};
const ARROWS = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓" };
const percent = (share) => Math.round(100 * share) + "%";
let connected = true, lastBeat = 0, lastStep = 0;
const isOver = () => ["finished", "ended"].includes(run.state?.step);
const placeNow = () => run.state.step === "warning" ? { calibrate: 1, arm: 3 }[run.state.before] : STEPS[run.state.step][0];

// Elements that stay as they are keep the focus, and a screen reader does not repeat them.
function fill(id, children) {
  const holder = byId(id), markup = (nodes) => [...nodes].map((node) => node.outerHTML).join("");
  if (markup(holder.children) !== markup(children)) holder.replaceChildren(...children);
}

function showSetup() {
  byId("title").textContent = setup.title;
  byId("about").textContent = [
    `${setup.robot} (${setup.backend})`, `${setup.channels.length} channels at ${setup.sfreq} Hz`,
    ...setup.streams, setup.participant && "participant " + setup.participant,
  ].filter(Boolean).join(" · ");
  byId("origin").textContent = setup.synthetic ? "Synthetic EEG" : "Real EEG";
  byId("mirrors").textContent = setup.backend === "sim" ? "the simulation" : "the robot's measured joints";
  byId("seen").querySelector("h2").firstChild.textContent = setup.has_camera ? "Camera " : "This scenario has no camera";
  buildBars(byId("bars"));
  byId("bars").classList.toggle("many", setup.flashes);
  byId("display").hidden = !setup.flashes;
  byId("undrawn").parentNode.hidden = setup.paradigm !== "p300";
  showIntent(run.intent);
  resetTraces();
}

function showIntent(intent) {
  const keys = Object.entries(setup.keys).filter(([key]) => ARROWS[key]).map(([key, name]) => `${ARROWS[key]} ${name}`);
  if ("1" in setup.keys) keys.push("\n1, 2, … an option");
  byId("keys").hidden = !keys.length;
  byId("keys").textContent = (intent ? `You intend: ${intent}` : `The ${setup.flashes ? "" : "arrow "}keys set the intent:`) + "\n" + keys.join("  ");
  byId("keys").append(element("div", "quiet", "Late in a cue, a key counts for the next."));
}

function labelOf(order) {
  const { state } = run, again = Boolean(state.review);
  return {
    calibrate: again ? "Repeat the calibration" : state.loaded ? "Recalibrate briefly" : "Calibrate",
    extend: `Add ${state.trials_to_add} more trials`,
    accept: again ? "Accept" : state.loaded ? "Use the stored decoder" : "Go on",
    continue: "Continue", consent: "Nobody is at risk: show it", arm: "Arm…", run: "Run", pause: "Pause", finish: "Finish", close: "Close the console",
  }[order];
}

function showState() {
  const { state } = run;
  if (!state) return showAlerts();
  const place = placeNow(), lost = !connected && !isOver();
  document.body.dataset.step = state.step;
  document.body.classList.toggle("stale", !connected);
  fill("sequence", SEQUENCE.map((name, index) => element("li", index < place ? "past" : index === place ? "now" : "", name)));
  byId("advice").textContent = lost ? "" : advice();
  byId("armed").textContent = lost ? "State unknown" : state.armed ? "Armed" : "Disarmed";
  byId("armed").classList.toggle("on", state.armed || lost);
  showButtons(connected ? [...(state.holding ? ["continue"] : []), ...state.allowed] : []);
  const choosing = ["signals", "review", "ready", "checking"].includes(state.step);
  fill("review", choosing && state.review ? reviewOf(state.review) : []);
  fill("stored", choosing ? storedFacts() : []);
  showUnderWay();
  showProbabilities();
  askToArm(Boolean(sessionStorage.getItem(query)));
}

function advice() {
  const { state: { step, holding, review, folder }, progress } = run;
  if (holding) return holding;
  if (step === "review") return REVIEWS[review.verdict];
  // The loop is silent while it fits.
  if (step === "calibrating" && progress?.total && progress.done === progress.total) return STEPS.fitting[1];
  return STEPS[step][1] + (folder ?? "");
}

function showProbabilities() {
  fillBars(byId("bars"), (run.state?.armed && run.probabilities) || {});
}

// What is best done next: mend a doubtful decoder, and otherwise go on.
function advised(orders) {
  const { step, review, doubts } = run.state;
  const remedies = review ? { too_few: ["extend", "calibrate"], chance: ["calibrate"] }[review.verdict] : (doubts.length || step === "signals") && ["calibrate"];
  return ["continue", ...(remedies || []), orders[0]].find((order) => orders.includes(order));
}

function showButtons(orders) {
  const { state } = run, usual = advised(orders);
  const buttons = orders.map((order) => {
    const primary = order === usual && !["pause", "close", "consent"].includes(order);
    const button = element("button", primary ? "primary" : "", labelOf(order) + (state.order === order ? "…" : ""));
    return Object.assign(button, { id: order, onclick: () => order === "arm" ? askToArm(true) : command(order) });
  });
  const link = Object.assign(element("a", "button primary", "Open the report"), { id: "report", href: "/report" + query, target: "_blank" });
  fill("buttons", state.has_report && connected ? [link, ...buttons] : buttons);
}

function reviewOf({ figures, note }) {
  if (figures.accuracy === undefined) return [];
  const p = figures.p_value < 0.001 ? "< 0.001" : "= " + figures.p_value.toFixed(3);
  const eyes = "Eyes alone: " + (figures.eyes_only === null ? "not checked" : percent(figures.eyes_only));
  return [
    element("b", "", percent(figures.accuracy)),
    element("span", "", ` cross-validated on ${figures.n_trials} trials`),
    element("div", "quiet", `95% interval ${percent(figures.low)} to ${percent(figures.high)}`),
    element("div", "quiet", `Chance ${percent(figures.chance)}, p ${p}`),
    ...(setup.flashes ? [] : [element("div", "quiet", note ? `${eyes}. ${note}` : eyes)]),
  ];
}

// Once it has been fitted again, the review speaks for the decoder.
function storedFacts() {
  const { stored, review } = run.state, list = element("dl", "facts");
  if (!stored || review) return [];
  for (const [name, fact] of Object.entries(stored)) list.append(element("dt", "", name), element("dd", "", fact));
  return [element("h2", "", "The stored decoder"), list];
}

function doubts() {
  const warnings = [...new Set([...run.state.doubts, ...run.state.warnings])];
  return warnings.filter((text) => !text.startsWith("Stopped after")).map((text) => element("p", "alert", text));
}

function showAlerts() {
  const { state, parted, display } = run, place = state && placeNow();
  const lost = !connected && !isOver()
    && "Contact with the run is lost, so STOP may not reach it. Use the robot's own stop switch, and look at the terminal.";
  const grave = [lost, state?.problem, parted].filter(Boolean).map((text) => element("p", "alert grave", text));
  const unfit = display?.problem && display.problem !== state?.problem && place < 5 && !isOver();
  const before = state && place < 4 && !["calibrating", "fitting"].includes(state.step) && !byId("confirm").open;
  fill("alerts", [...grave, ...(unfit ? [element("p", "alert", display.problem)] : []), ...(before ? doubts() : [])]);
}

// The question is not modal, which would shut off STOP. The tab remembers it over a reload.
function askToArm(wanted) {
  const open = wanted && connected && run.state.allowed.includes("arm");
  if (connected) sessionStorage.setItem(query, open ? "asking" : "");
  document.querySelector("main").inert = open;
  if (!open) byId("confirm").close();
  else if (!byId("confirm").open) byId("confirm").show();
  fill("doubts", open ? [...storedFacts(), ...doubts()] : []);
  showAlerts();
}

function showProgress({ stage, done, total, hits }) {
  byId("progress").hidden = !total;
  byId("count").textContent = `${stage}: ${done} of ${total}` + (stage === "Trials" && done ? `, ${hits} succeeded` : "");
  byId("done").style.width = percent(done / total);
  showState();
}

function showUnderWay() {
  byId("under_way").textContent = run.state?.step === "running" && run.under_way ? run.under_way : "";
}

function showDisplay({ refresh, drawn, dropped, undrawn }) {
  byId("refresh").textContent = refresh ? refresh.toFixed(1) + " Hz" : "–";
  byId("dropped").textContent = `${dropped} (${percent(dropped / (drawn + dropped || 1))})`;
  byId("undrawn").textContent = undrawn;
  showAlerts();
}

// The classes are slots, which stand for other options at each decision.
function nameBars(menu) {
  if (setup.flashes) setup.classes.forEach((slot, index) => {
    const option = menu?.offers.find((offer) => offer.slot === slot)?.name;
    byId("bars").children[index].firstChild.textContent = option ? `${option} (${slot})` : slot;
  });
}

function showTrials(trials) {
  fill("trials", trials.map(({ index, success, title, progress, why_failed, note }) => {
    const row = element("li", success ? "hit" : "");
    row.append(element("span", "number quiet", "#" + (index + 1)), element("b", "", title));
    if (progress) row.append(element("div", "quiet", progress));
    if (why_failed || note) row.append(element("div", "why", [why_failed, note].filter(Boolean).join(" ")));
    return row;
  }).reverse());
}

byId("cancel").onclick = () => askToArm(false);
byId("really").onclick = () => { askToArm(false); command("arm"); };
// On pressing, not on release: it is quicker, and a slipping finger still stops the robot.
byId("stop").onpointerdown = byId("stop").onclick = () => command("stop");
addEventListener("keydown", (event) => {
  if (event.key === "Escape") askToArm(false);
  if (event.key !== " ") return;
  event.preventDefault();
  document.activeElement.blur();
  command("stop");
});

const source = listen({
  setup: showSetup,
  state: showState,
  progress: showProgress,
  trials: showTrials,
  under_way: showUnderWay,
  display: showDisplay,
  menu: nameBars,
  intent: showIntent,
  quality: showQuality,
  traces: addTraces,
  probabilities: showProbabilities,
  screen: ({ cue }) => { byId("cue").textContent = cue ? "on screen: " + cue : ""; },
  timing: (times) => {
    lastStep = performance.now();
    for (const name in times) byId(name).textContent = times[name].toFixed(1) + " ms";
  },
  parted: showAlerts,
  frames: (versions) => {
    for (const name in versions) refreshPicture(byId(name), name, versions[name]);
    byId("found").hidden = !versions.vision;
  },
}, (contact) => {
  if (!contact && isOver()) source.close();
  // The server outlives a loop that hangs.
  const answers = contact && !(run.state?.armed && performance.now() - lastStep > SILENCE_MS);
  if (answers !== connected) { connected = answers; showState(); }
  // The heartbeat answers news, not a timer: browsers slow timers down in a hidden tab.
  if (contact && performance.now() - lastBeat > 200) { lastBeat = performance.now(); command("alive"); }
});
