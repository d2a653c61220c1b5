"""One recording as each headset's programs export it, after their manuals and source code."""

from dataclasses import dataclass, field

import numpy as np

from tests.support.eeg_files import noise

LENGTH = 700
CUES = {100: 8, 300: 9, 500: 8}
EVENTS = tuple((str(code), onset) for onset, code in CUES.items())
INSIGHT = ("AF3", "T7", "Pz", "T8", "AF4")
MUSE = ("TP9", "AF7", "AF8", "TP10")


@dataclass
class Export:
    lines: list[str]
    data: np.ndarray
    sfreq: float
    channels: tuple[str, ...] = ()
    events: tuple = EVENTS
    settings: dict = field(default_factory=dict)

    def write(self, path):
        path.write_text("\n".join(self.lines) + "\n", encoding="utf-8")
        return path


def line(*cells, between=","):
    return between.join(str(each) for cell in cells for each in np.ravel(np.array(cell, object)))


def clock(seconds):
    return f"09:59:{50 + seconds:06.3f}"


def railed(count):
    """With two electrodes at the rail, of which one comes off it for a moment."""
    data = (30_000 + noise(LENGTH, count)).round(2)
    data[[1, count - 1]] = -187500.02
    data[1, 40:44] = -187400.5
    return data


def emotiv_pro():
    data, lines = (4200 + noise(LENGTH, 5)).round(3), []
    lines.append(
        "title:a, start timestamp:1.6e9, headset type:INSIGHT, sampling rate:mot_32;eeg_128"
    )
    names = ["Timestamp", "OriginalTimestamp", "EEG.Counter", "EEG.Interpolated"]
    names += [*(f"EEG.{site}" for site in INSIGHT), "EEG.RawCq", "EEG.FwClockTime", "MarkerIndex"]
    lines.append(line(names, "MarkerType,MarkerValueInt,EEG.MarkerHardware,CQ.AF3,FE.Action"))
    # The first marker is an interval, whose end has its number again.
    marks = {n: (i, 1, code) for i, (n, code) in enumerate(CUES.items(), 1)} | {200: (1, 2, 8)}
    for n, row in enumerate(data.T):
        stamp, face = f"{1.6e9 + n / 128:.6f}", ("neutral", "left")[n // 64 % 2] * (n % 4 == 0)
        mark = marks.get(n, ("", "", ""))
        lines.append(line(stamp, stamp, n % 128, 0, row, 400 + n % 7, n * 7, mark, 0, 4, face))
    return Export(lines, data, 128, tuple(f"EEG.{site}" for site in INSIGHT))


def emotiv_testbench():
    data = (4200 + noise(LENGTH, 5)).round(3)
    labels = (
        f"COUNTER INTERPOLATED {' '.join(INSIGHT)} RAW_CQ GYROX MARKER SYNC TIME_STAMP_s CQ_AF3"
    )
    lines = [f"title:a, recorded:01.02.15 10.00.00, sampling:128, labels:{labels}, units:emotiv"]
    for n, row in enumerate(data.T):
        cells = n % 129, 0, row, n % 9, 1650 + n % 5, CUES.get(n, 0), 0, (57 + n // 128) % 60, 4
        lines.append(line(*cells, between=", "))
    return Export(lines, data, 128, INSIGHT)


def mind_monitor():
    data = (800 + noise(LENGTH, 4)).round(3)
    names = [f"{kind}_{site}" for kind in ("Alpha", "RAW") for site in MUSE]
    lines = [line("TimeStamp", names, "AUX_RIGHT,Gyro_X,HeadBandOn,HSI_TP9,Battery,Elements")]
    marks = {0: "/muse/event/connected"} | {n: f"/Marker/{code}" for n, code in CUES.items()}
    for n, row in enumerate(data.T):
        stamp = f"2024-03-01 {clock(n // 12 * 12 / 256)}"
        lines += [line(stamp, [""] * 13, marks[n])] if n in marks else []
        lines.append(line(stamp, [0.5 + n // 26 / 99] * 4, row, row[0], 0.25, 1, 1.0, 85.0))
    events = tuple((label, n) for n, label in marks.items())
    return Export(lines, data, 256, tuple(names[4:]), events)


def muse_direct():
    data, lines = (800 + noise(LENGTH, 4)).round(3), []
    lines.append("timestamps,eeg_1,eeg_2,eeg_3,eeg_4,eeg_5,eeg_6,acc_1,alpha_absolute_1,info")
    for n, row in enumerate(data.T):
        stamp = f"{1.5e9 + n / 256:.6f}"
        lines += [line(stamp, [""] * 6, 0.1 * (n % 7), "", "")] if n % 5 == 0 else []
        lines.append(line(stamp, row, row[0], "nan", "", "", ""))
    return Export(lines, data, 256, MUSE, ())


def muselab():
    data, lines = (800 + noise(LENGTH, 4)).round(3), ['1.4e9, /muse/config, {"preset": 14}']
    for n, row in enumerate(data.T):
        stamp = f"{1.4e9 + n / 220:.6f}"
        lines += [f"{stamp}, /muse/acc, 1.5, 2.5, 990.5"] * (n % 4 == 0)
        lines += [f"{stamp}, /muse/annotation, '{CUES.get(n)}', '', ''"] * (n in CUES)
        lines.append(line(stamp, "/muse/eeg", row, between=", "))
    return Export(lines, data, 220, MUSE)


def petal():
    data = noise(LENGTH, 4)
    rows = [
        line(900 + n, 15 + n / 256, 1.6e9 + n // 12 / 21.3, r, -1000) for n, r in enumerate(data.T)
    ]
    return Export(["id,lsl_ts,unix_ts,ch1,ch2,ch3,ch4,ch5", *rows], data, 256, MUSE, ())


def openbci(count=8, aux=True, stamped=True, decimal="."):
    data, sfreq = railed(count), 200 if count == 4 else 250
    lines = ["%OpenBCI Raw EEG Data", "%", f"%Sample Rate = {sfreq}.0 Hz"]
    for n, row in enumerate(data.T):
        # In its marker mode, the board sends markers in place of the accelerometer.
        values = [f"{v:.2f}".replace(".", decimal) for v in (*row, *[CUES.get(n, 0), 0, 0] * aux)]
        lines.append(line(n % 256, values, [clock(n / sfreq)] * stamped, between=", "))
    return Export(lines, data, sfreq, events=EVENTS * aux)


def openbci_6():
    data, names = railed(8), tuple(f"EXG Channel {number}" for number in range(8))
    lines = ["%OpenBCI Raw EXG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    others = ["Accel Channel 0", "Digital Channel 0 (D11)", "Timestamp", "Marker Channel"]
    lines.append(line("Sample Index", names, others, "Timestamp (Formatted)", between=", "))
    for n, row in enumerate(data.T):
        tail = 0.04, 37 * (n % 10 == 0), 1.7e9 + n / 250, float(CUES.get(n, 0)), clock(n / 250)
        lines.append(line(float(n % 256), row, tail, between=", "))
    return Export(lines, data, 250, names)


def brainflow(count=8, others=13, sfreq=250, marked=True, packet=1):
    data, lines = railed(count), []
    for n, row in enumerate(data.T):
        rest = np.resize([row[0] / 7, 0, 192], others).round(3)
        tail = [f"{1.7e9 + n / sfreq:.6f}", *[float(CUES.get(n, 0))] * marked]
        lines.append(line(float(n // packet % 256), row, rest, tail, between="\t"))
    return Export(lines, data, sfreq, events=EVENTS * marked, settings={"sfreq": sfreq})


def unicorn():
    data = railed(8)
    rows = [
        line(row, row[[0] * 6].round() / 1e5, 5000 + n, 93.333, 1, 4.1 - n % 3, CUES.get(n, 0))
        for n, row in enumerate(data.T)
    ]
    return Export(rows, data, 250)


def unicorn_core():
    data, names = railed(8), tuple(f"EXG {number + 1}" for number in range(8))
    rows = [line(row, n, 80, 1, 4.0, CUES.get(n, 0)) for n, row in enumerate(data.T)]
    return Export([line(names, "CNT,BAT,VALID,DT,STATUS"), *rows], data, 250, names)


def openvibe():
    data, names = noise(LENGTH, 8), tuple("12345678")
    lines = [line("Time:512Hz,Epoch", names, "Event Id,Event Date,Event Duration")]
    for n, row in enumerate(data.T):
        # Events stand on a row of their block, with their own time beside them.
        events = [(33282, n), (CUES[n + 4], n + 4)] if n + 4 in CUES else []
        cells = [[code for code, _ in events], [at / 512 for _, at in events], [0.0] * len(events)]
        lines.append(line(n / 512, n // 32, row, [line(c, between=":") for c in cells]))
    events = tuple(each for label, n in EVENTS for each in (("33282", n - 4), (label, n)))
    return Export(lines, data, 512, names, events)


def openvibe_1():
    data = noise(LENGTH, 3)
    rows = [line(f"{n / 300:.3g}", r, "" if n else 300, between=";") for n, r in enumerate(data.T)]
    return Export(["Time (s);C3;Cz;C4;Sampling Rate", *rows], data, 300, ("C3", "Cz", "C4"), ())


EXPORTS = {
    **{make.__name__: make for make in (emotiv_pro, emotiv_testbench, mind_monitor, muse_direct)},
    **{make.__name__: make for make in (muselab, petal, openbci, openbci_6, brainflow, unicorn)},
    **{make.__name__: make for make in (unicorn_core, openvibe, openvibe_1)},
    "openbci_bare": lambda: openbci(aux=False, stamped=False),
    "openbci_ganglion": lambda: openbci(4),
    "openbci_daisy_commas": lambda: openbci(16, decimal=","),
    "brainflow_3": lambda: brainflow(marked=False),
    "brainflow_muse": lambda: brainflow(4, 1, 256, packet=12),
}
