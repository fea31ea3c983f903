"""A simulated ECG written by edfio."""

import edfio

from tests.support.files import ecg_uv

ECG = ecg_uv()


def write_edf(folder, kind="Edf", labels=("EEG Fpz", "ECG II"), annotations=()):
    signal = getattr(edfio, f"{kind}Signal")
    signals = [
        signal(ECG[::2] * 0.5, 125, label=labels[0]),
        signal(ECG * 1.0, 250, label=labels[1], physical_dimension="uV"),
    ]
    notes = [edfio.EdfAnnotation(time_s, None, text) for time_s, text in annotations]
    getattr(edfio, kind)(signals, annotations=notes or None, data_record_duration=0.2).write(folder / "rec")
    return folder / "rec"


def write_channels(folder, labels, values):
    signals = [
        edfio.EdfSignal(each * 1.0, 250, label=label) for label, each in zip(labels, values, strict=True)
    ]
    edfio.Edf(signals).write(folder / "rec")
    return folder / "rec"
