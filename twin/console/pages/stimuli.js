// Flicker and flashes, a frame at a time. Nothing is lit but while the run keeps asking for it.
const GAMMA = 2.2, PULL = 0.1, REMEMBERED_FRAMES = 240, FEWEST_FRAMES = 30, REPORT_MS = 250, GIVEN_UP_MS = 2000;
const intervals = [], pageNumber = Math.floor(Math.random() * 2 ** 31);
const frameTotals = { drawn: 0, dropped: 0 };
let patches = [], burst = null, endedBurst = null, haltedBy = null;
let framePeriod = null, lastFrame = null, lastReport = 0, reporting = false;
let unreported = { drawn: 0, dropped: 0, onsets: [] };

// Dropped frames make some intervals multiples of the period, so it is the shortest common one.
// Averaging then undoes the browser's rounding of time stamps.
function measurePeriod(gaps) {
  const sorted = gaps.filter((gap) => gap > 1).sort((a, b) => a - b);
  const common = Math.max(4, Math.floor(sorted.length / 20));
  let period = sorted.find((gap, index) => sorted[index + common] <= 1.1 * gap + 1);
  if (gaps.length < FEWEST_FRAMES || !period) return null;
  for (const longest of [1.4, 4.4]) {
    const near = sorted.filter((gap) => gap > 0.7 * period && gap < longest * period);
    const frames = near.reduce((sum, gap) => sum + Math.round(gap / period), 0);
    period = near.reduce((sum, gap) => sum + gap, 0) / frames;
  }
  return period;
}

const onPageClock = (seconds) => 1000 * (seconds - clockOffset);

function showStimuli(news) {
  if (!news) return endStimuli();
  if (haltedBy || clockOffset === null || !framePeriod || news.number === endedBurst) return;
  if (burst?.number !== news.number) burst = { number: news.number, start: null, frame: 0, ms: 0, period: framePeriod };
  burst.until = onPageClock(news.until);
  burst.next = news.flash ?? burst.next;
}

function endStimuli() {
  if (burst) [endedBurst, burst] = [burst.number, null];
  for (const patch of patches) paint(patch, null);
}

// Without waiting for the run, and until the run has said that it stopped.
function haltStimuli(who) {
  if (!screen?.waiting) haltedBy ??= who;
  endStimuli();
}

// `light` is the share of the screen's full luminance, or null for a clear patch.
function paint(patch, light) {
  if (patch.light === light) return;
  patch.light = light;
  patch.context.clearRect(0, 0, 1, 1);
  if (light === null) return;
  const level = Math.round(255 * light ** (1 / GAMMA));
  patch.context.fillStyle = `rgb(${level},${level},${level})`;
  patch.context.fillRect(0, 0, 1, 1);
}

// What is painted now reaches the screen at the next refresh.
function noteOnset(number, moment) {
  const frames = Math.max(1, Math.ceil((performance.now() - moment) / burst.period));
  burst.noted = true;
  unreported.onsets.push([number, (moment + frames * burst.period) / 1000 + clockOffset]);
}

function drawFlicker(moment) {
  // Too few frames would show another, slower flicker.
  if (patches.some((patch) => 2 * patch.hertz >= 1000 / burst.period)) return false;
  for (const patch of patches) paint(patch, 0.5 + 0.5 * Math.sin(2 * Math.PI * patch.hertz * burst.ms / 1000));
  if (!burst.noted) noteOnset(burst.number, moment);
  return true;
}

function drawFlashes(moment) {
  const { frame, next: flash } = burst, starts = flash && performance.now() < onPageClock(flash.by);
  burst.next = null;
  if (starts) burst.lit = { slots: flash.slots, end: frame + Math.max(1, Math.round(1000 * flash.seconds / burst.period)) };
  for (const patch of patches) paint(patch, frame < burst.lit?.end && burst.lit.slots.includes(patch.slot) ? 1 : null);
  if (starts) noteOnset(flash.number, moment);
  return true;
}

function drawBurst(moment, gap) {
  const late = performance.now() - burst.until;
  if (late > GIVEN_UP_MS) return endStimuli();
  if (!burst.noted) burst.period = framePeriod;
  const skipped = burst.start === null ? 0 : Math.max(0, Math.round(gap / burst.period) - 1);
  burst.start ??= moment;
  // Counting the dropped frames too keeps the phase. The pull of the time stamps is too gentle to
  // pass on their jitter, but keeps a slightly wrong period from adding up.
  const passed = Math.round((moment - burst.start - burst.ms) / burst.period);
  burst.frame += passed;
  burst.ms += passed * burst.period;
  burst.ms += Math.min(1, PULL * passed) * (moment - burst.start - burst.ms);
  const drawn = late < 0 && (setup.paradigm === "ssvep" ? drawFlicker : drawFlashes)(moment);
  if (!drawn) for (const patch of patches) paint(patch, null);
  for (const counts of [unreported, frameTotals]) {
    counts.drawn += drawn;
    counts.dropped += skipped + !drawn;
  }
}

// One at a time, so that they arrive in order.
async function reportFrames() {
  const { drawn, dropped, onsets } = unreported;
  [unreported, reporting, lastReport] = [{ drawn: 0, dropped: 0, onsets: [] }, true, performance.now()];
  const facts = { page: pageNumber, refresh: 1000 / framePeriod, running: Boolean(burst) };
  await command("frames", { ...facts, drawn, dropped, onsets: onsets.slice(-16) });
  if (haltedBy === "participant") await command("stop");
  reporting = false;
}

function eachFrame(moment) {
  requestAnimationFrame(eachFrame);
  const gap = moment - (lastFrame ?? moment), due = performance.now() - lastReport > REPORT_MS;
  lastFrame = moment;
  if (intervals.push(gap) > REMEMBERED_FRAMES) intervals.shift();
  if (due) framePeriod = measurePeriod(intervals) ?? framePeriod;
  if (burst) drawBurst(moment, gap);
  else if (due) {
    const { drawn, dropped } = frameTotals;
    if (framePeriod) byId("frames").textContent = text("frames", { hertz: (1000 / framePeriod).toFixed(1), dropped, total: drawn + dropped });
  }
  if (framePeriod && clockOffset !== null && !reporting && (due || unreported.onsets.length)) reportFrames();
}

addEventListener("keydown", (event) => event.key === "Escape" && setup?.flashes && haltStimuli("participant"));
addEventListener("visibilitychange", endStimuli);
