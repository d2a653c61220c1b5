import mne
import numpy as np

from twin.eeg.montage import CAPS
from twin.subjects import head


def test_the_lead_field_is_mnes_forward_solution(monkeypatch):
    electrodes = head.directions(CAPS["ten_twenty19"])
    info = mne.create_info(len(electrodes), 100.0, "eeg")
    for channel, direction in zip(info["chs"], electrodes, strict=True):
        channel["loc"][:6] = [*(head._SCALP * direction), 0, 0, 0]
    grid = head.spread_evenly(head._DIPOLES)
    with mne.use_log_level("error"):
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), head._SCALP)
        cortex = mne.setup_volume_source_space(pos={"rr": head._CORTEX * grid, "nn": grid})
        theirs = mne.make_forward_solution(info, None, cortex, sphere, meg=False)["sol"]["data"]

    def error():
        ours = head._lead_field(electrodes).reshape(theirs.shape)
        return np.abs(ours - theirs).max() / np.abs(theirs).max()

    # MNE fits the equivalent dipoles anew, and where that ends depends on SciPy's release.
    assert error() < 0.01
    fitted = list(zip(sphere["mu"], sphere["lambda"], strict=True))
    monkeypatch.setattr(head, "_EQUIVALENT_DIPOLES", fitted)
    assert error() < 1e-12
