"""The checkpoint of a Dialogue, which several processes may share.

Its document, in the container of archive.py, has only `release` and `optimizer`. That holds the `frame`, the
seed, `noisy` and the tolerances; the `sizes` of what the functions return; and a `transcript`, which opening
the file replays. Each row is the size of a batch and a point that was asked for, or 0, a point that was told
and its outputs. A release that would ask for other points still takes in every result, and knows which points
are out.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from hbbo_core.runs import archive, identity
from hbbo_core.runs.dialogue import Dialogue, Sizes
from hbbo_core.support.version import __version__

_SETTINGS = ("seed", "noisy", "equality_tolerance", "inequality_tolerance", "stated_tolerances")


class DialogueFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = archive.checked_path(path)
        self.content: bytes | None = None  # the transcript, as it was last read or written here

    def locked(self) -> AbstractContextManager[None]:
        return archive.awaited(self._path)

    def news(self, begin: Callable[[Sizes], Dialogue]) -> Dialogue | None:
        """Return the file's dialogue, unless it is the one that was last read or written here."""
        if (document := archive.read(self._path)) is None:
            return None
        with archive.refusing_damage(self._path):
            if "optimizer" not in document:
                raise archive.refusal(self._path, "belongs to solve or minimize, and not to an Optimizer")
            saved = document["optimizer"]
            transcript = np.array(saved["transcript"], float)
            if transcript.tobytes() == self.content:
                return None
            if not all(size is None or 0 <= size < transcript.shape[1] for size in saved["sizes"]):
                raise ValueError("the counts of constraints do not fit the transcript")
            dialogue = begin(saved["sizes"])
            self._check_identity(saved, dialogue)
            dialogue.check(transcript)
            dialogue.replay(transcript)
        self.content = transcript.tobytes()
        return dialogue

    def save(self, dialogue: Dialogue) -> None:
        transcript = dialogue.transcript()
        saved = {**_identity(dialogue), "sizes": dialogue.sizes, "transcript": transcript}
        archive.write(self._path, {"release": __version__, "optimizer": saved})
        self.content = transcript.tobytes()

    def _check_identity(self, saved: dict[str, Any], dialogue: Dialogue) -> None:
        for name, value in _identity(dialogue).items():
            if saved[name] != value:
                was = f"{name} was {str(saved[name])[:40]!r}, not {value!r}"
                difference = "its variables or constraints differ" if name == "frame" else was
                raise archive.refusal(self._path, f"is from another Optimizer ({difference})")


def _identity(dialogue: Dialogue) -> dict[str, str]:
    settings, problem = identity.settings_of(dialogue.task, 1), dialogue.task.problem
    return {"frame": identity.describe(problem)["frame"], **{name: settings[name] for name in _SETTINGS}}
