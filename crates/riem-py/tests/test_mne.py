import re
from pathlib import Path

import mne
import numpy as np
import pytest
import riem
from numpy.testing import assert_allclose, assert_array_equal
from riem.estimators import MDM, Covariances, TangentConnectivity, XdawnCovariances
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

CHANNELS = ["Fz", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz"]
y = np.arange(24) % 2
mne.set_log_level("ERROR")


def oddball(rng, count=24, gains=1.0):
    """Every other epoch has a response, strongest at the back of the head."""
    targets = np.arange(count) % 2
    response = np.linspace(-1, 1, 8)[:, None] * np.hanning(40)
    data = 1e-5 * gains * (rng.normal(size=(count, 8, 40)) + targets[:, None, None] * response)
    events = np.column_stack([50 * np.arange(count), np.zeros(count, int), 1 + targets])
    return mne.EpochsArray(data, mne.create_info(CHANNELS, 50, "eeg"), events, event_id={"standard": 1, "target": 2})


@pytest.mark.parametrize("first", [Covariances(), XdawnCovariances(2)])
def test_epochs_are_cross_validated_as_their_array_is(rng, first):
    epochs, model = oddball(rng), make_pipeline(first, MDM())
    found, expected = (
        cross_val_predict(model, X, y, cv=2, method="decision_function") for X in (epochs, epochs.get_data())
    )
    assert_array_equal(found, expected)


@pytest.mark.parametrize("model", [Covariances(), XdawnCovariances(2), TangentConnectivity()])
def test_the_order_of_their_channels_is_checked(rng, model):
    epochs = oddball(rng)
    reordered = epochs.copy().reorder_channels(CHANNELS[::-1])
    for given in (reordered, [reordered[0]], [epochs[0], reordered[1]]):
        with pytest.raises(riem.RiemError, match="another order"):
            model.fit(epochs, y).transform(given)


def test_recordings_and_epochs_that_are_not_loaded_are_read(rng):
    data = rng.normal(size=(8, 200))
    raw = mne.io.RawArray(data, mne.create_info(CHANNELS, 50, "eeg"))
    assert_allclose(riem.covariances(raw), np.cov(data, bias=True))
    assert_allclose(riem.covariances(mne.make_fixed_length_epochs(raw, 1)), riem.covariances(data, window=50))


def test_trigger_channels_and_bad_ones_are_warned_of(rng):
    epochs = oddball(rng).set_channel_types({"Oz": "stim"}, on_unit_change="ignore")
    epochs.info["bads"] = ["C3"]
    with pytest.warns(riem.RiemWarning) as told:
        assert riem.covariances(epochs).shape == (24, 8, 8)
    assert "(Oz)" in str(told[0].message) and "(C3)" in str(told[1].message)
    assert riem.covariances(epochs.pick("data", exclude="bads")).shape == (24, 6, 6)


def test_a_bad_channel_of_a_later_epoch_is_warned_of(rng):
    first, second = oddball(rng, 2)[0], oddball(rng, 2)[1]
    second.info["bads"] = ["C3"]
    with pytest.warns(riem.RiemWarning, match="marked bad .C3."):
        riem.covariances([first, second])


def test_spans_that_are_annotated_as_bad_are_warned_of(rng):
    raw = mne.io.RawArray(rng.normal(size=(8, 200)), mne.create_info(CHANNELS, 50, "eeg"))
    raw.set_annotations(mne.Annotations([0, 1], [0.5, 0.5], ["rest", "BAD_blink"]))
    with pytest.warns(riem.RiemWarning, match=r"annotated as bad \(BAD_blink\)"):
        riem.covariances(raw, window=50)


def test_epochs_in_place_of_matrices_are_sent_to_covariances(rng):
    with pytest.raises(riem.RiemError, match="pass them through `covariances`"):
        MDM().fit(oddball(rng), y)


@pytest.mark.filterwarnings("ignore:working in the shared subspace:riem.RiemWarning")
def test_the_page_on_decoding_runs(rng):
    page = (Path(__file__).parents[3] / "docs/decoding.md").read_text(encoding="utf-8")
    recordings = {f"S{at}": oddball(rng, 60, np.exp(rng.normal(size=(8, 1)))) for at in range(4)}
    for epochs in recordings.values():
        # Besides its response, a target has more power at one channel.
        epochs._data[1::2, 2] *= 2
        epochs.set_eeg_reference()
    names = {"recordings": recordings}
    for block in re.findall(r"```python\n(.*?)```", page, re.S):
        if "moabb" not in block:
            exec(block, names)
    assert names["within"].mean() > 0.9 and names["across"].mean() > 0.8
