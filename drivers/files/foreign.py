"""Files that are known but not read, with what to do instead."""

import re
from pathlib import Path

_EXPORT = "export the recording itself, as CSV or EDF"
_RESTING = "which is not read; export one lead as EDF, ISHNE or CSV"
_SIEMENS = (
    "a Siemens scanner's physiological log, which is not read; convert it to BIDS, "
    "or save one lead as CSV with a time column"
)
_UNISENS = "of a Unisens recording, which is not read; export its ECG as EDF or CSV"
_XML = rb"(\xef\xbb\xbf)?\s*(<[?!].*)?<"
"""Up to the name of the root."""
_SIGNATURES = {
    rb"\xd0\xcf\x11\xe0": "an old or protected Office document; save the sheet as .xlsx or CSV",
    rb"%PDF-": f"a PDF; {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff": f"a picture; {_EXPORT}",
    rb"PAR1\x15": "a Parquet table, which is not read; name the recording itself, or save the table as CSV",
    rb"ANN  1\.0": "a file of ISHNE annotations; name the ISHNE file with the ECG",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the file itself with `git lfs pull`",
    rb".{128}DICM": f"a DICOM file, {_RESTING}",
    rb".{16}SCPECG": f"an SCP-ECG file, {_RESTING}",
    rb"ALIVE\0": "a Kardia .atc file, which is not read; convert it to EDF or CSV",
    rb"%s(\w+:)?AnnotatedECG\b" % _XML: f"an HL7 aECG file, {_RESTING}",
    rb"%s(?i:restingecg)" % _XML: f"a resting ECG in its maker's XML, {_RESTING}",
    rb"%sunisens\b" % _XML: f"the header {_UNISENS}",
    rb".*LogDataType *=.*ACQ_TIME_TICS": _SIEMENS,
    # The scanner's own log is one long row of samples, with a few settings before it and its times after it.
    rb"\d (\d+ ){3,4}5002 LOGVERSION|.*LogStartMDHTime": _SIEMENS,
}
_SUFFIXES = {
    ".adicht": "LabChart's own format, which only its maker can read; export it as text, MATLAB or EDF",
    ".eeg": "a file of samples without its header; put the BrainVision .vhdr beside it",
    ".dcm": f"a DICOM file, {_RESTING}",
    ".scp": f"an SCP-ECG file, {_RESTING}",
}


def by_signature(ends: bytes) -> str:
    """What a file is, from its first and last bytes. Empty if it may be a recording that can be read."""
    return next((what for pattern, what in _SIGNATURES.items() if re.match(pattern, ends, re.DOTALL)), "")


def by_name(path: Path) -> str:
    """For a file that no reader knows."""
    if what := _SUFFIXES.get(path.suffix.lower()):
        return what
    return f"a part {_UNISENS}" if path.with_name("unisens.xml").is_file() else ""
