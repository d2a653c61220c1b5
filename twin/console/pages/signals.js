// The operator's EEG traces and head map.
const TRACE_MICROVOLTS = 100;
const QUALITY = { good: "#2fc79a", noisy: "#f0b429", line: "#b392f0", flat: "#7d8899", saturated: "#f97066" };
let traces = [], quality = [], spread = null, tracesAwaitFrame = false, nextTraces = 0;

function freshContext(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.textBaseline = "middle";
  return [pen, width, height];
}

function addTraces(rows) {
  const kept = Math.round(setup.trace_seconds * setup.trace_rate);
  traces = rows.map((row, index) => (traces[index] ?? []).concat(row).slice(-kept));
  if (tracesAwaitFrame || performance.now() < nextTraces) return;
  // A slow computer draws less often. Otherwise news would pile up, and STOP wait behind it.
  tracesAwaitFrame = true;
  requestAnimationFrame(() => {
    const began = performance.now();
    drawTraces(kept);
    setTimeout(() => {
      [tracesAwaitFrame, nextTraces] = [false, began + 5 * (performance.now() - began)];
    });
  });
}

function drawTraces(kept) {
  const [pen, width, height] = freshContext(byId("traces"));
  // Many channels go into columns, so that each keeps a readable height.
  const columns = Math.ceil(traces.length / Math.max(1, Math.floor(height / 17)));
  const perColumn = Math.ceil(traces.length / columns), pitch = height / perColumn, span = width / columns;
  pen.font = "11px system-ui, sans-serif";
  traces.forEach((trace, index) => {
    const left = Math.floor(index / perColumn) * span, middle = (index % perColumn + 0.5) * pitch;
    const healthy = (quality[index] ?? "good") === "good";
    pen.fillStyle = "#93a0b3";
    pen.fillText(setup.channels[index], left, middle, 32);
    pen.strokeStyle = healthy ? "#a9c7e8" : QUALITY[quality[index]];
    pen.lineWidth = 0.8;
    pen.beginPath();
    trace.forEach((value, at) => pen.lineTo(
      left + 36 + (span - 48) * (kept - trace.length + at) / kept,
      middle - pitch * Math.max(-1.5, Math.min(1.5, value / TRACE_MICROVOLTS))));
    pen.stroke();
  });
}

// Nudges close electrodes apart, so that a good one never hides a bad one.
function spreadOut(places, least) {
  if (spread?.least === least) return spread.places;
  const moved = places.map((place) => [...place]);
  for (let round = 0; round < 20; round++) moved.forEach((one, index) => moved.slice(index + 1).forEach((other) => {
    const offset = [one[0] - other[0], one[1] - other[1]], push = (least / Math.hypot(...offset) - 1) / 2;
    if (push > 0 && isFinite(push)) offset.forEach((part, axis) => { one[axis] += push * part; other[axis] -= push * part; });
  }));
  spread = { least, places: moved };
  return moved;
}

function showQuality(verdicts) {
  quality = verdicts;
  const [pen, width, height] = freshContext(byId("head"));
  const placed = setup.places.every(Boolean), side = Math.ceil(Math.sqrt(verdicts.length));
  const extent = placed ? Math.max(1.12, ...setup.places.map((place) => Math.hypot(...place))) : 1.12;
  const radius = (Math.min(width, height) / 2 - 14) / extent;
  pen.translate(width / 2, height / 2);
  pen.strokeStyle = "#3b4759";
  pen.lineWidth = 2;
  if (placed) {
    pen.arc(0, 0, 1.08 * radius, 0, 2 * Math.PI);
    pen.moveTo(-0.13 * radius, -1.07 * radius);
    pen.lineTo(0, -1.22 * radius);
    pen.lineTo(0.13 * radius, -1.07 * radius);
    pen.stroke();
  }
  const size = Math.min(15, 0.66 * radius / Math.sqrt(verdicts.length));
  Object.assign(pen, { font: `600 ${0.78 * size}px system-ui, sans-serif`, textAlign: "center" });
  const places = placed && spreadOut(setup.places, 2 * size / radius);
  verdicts.forEach((verdict, index) => {
    // Electrodes without a known place are shown as a grid.
    const [x, y] = placed ? places[index]
      : [2 * (index % side + 0.5) / side - 1, 1 - 2 * (Math.floor(index / side) + 0.5) / side];
    pen.fillStyle = QUALITY[verdict];
    pen.beginPath();
    pen.arc(x * radius, -y * radius, size, 0, 2 * Math.PI);
    pen.fill();
    pen.fillStyle = "#0f141c";
    pen.fillText(setup.channels[index], x * radius, -y * radius + 0.5, 1.9 * size);
  });
  byId("verdict").textContent = `${verdicts.filter((each) => each === "good").length} of ${verdicts.length} good`;
}

function resetTraces() {
  traces = [];
  byId("scale").textContent = `last ${setup.trace_seconds} s, 1–28 Hz, ${TRACE_MICROVOLTS} µV between traces`;
}

for (const [name, colour] of Object.entries(QUALITY)) {
  const entry = byId("legend").appendChild(element("span", "", "● " + (name === "line" ? "line noise" : name)));
  entry.style.color = colour;
}
