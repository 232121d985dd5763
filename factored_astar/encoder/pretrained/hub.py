"""Finding a pretrained encoder's files: in a folder, or on the Hugging Face hub."""

import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from factored_astar import _progress
from factored_astar._files import StrPath
from factored_astar.errors import InputError

_HUB_NAME = re.compile(r"\w[\w.-]*(/\w[\w.-]*)?", re.ASCII)
# Never pickles or code.
_FILES = ["*.json", "*.txt", "*.model", "model*.safetensors"]


def require(library: str, extra: str) -> Any:
    try:
        return import_module(library)
    except ImportError as error:
        raise InputError(
            f"this encoder needs {error.name}, which is not installed; install the `{extra}` "
            f'extra, as with pip install ".[{extra}]" in a clone of factored-astar'
        ) from None


def is_hub_name(name: StrPath) -> bool:
    """A folder comes before a model of the same name."""
    return isinstance(name, str) and bool(_HUB_NAME.fullmatch(name)) and not Path(name).exists()


def encoder_folder(name: StrPath, revision: str | None = None, remedy: str = "") -> Path:
    """The folder itself, or that of a hub model, which is downloaded the first time.

    A hub model's folder is named after its revision.
    """
    folder = _download(str(name), revision, remedy) if is_hub_name(name) else Path(name)
    if not (folder / "config.json").is_file():
        lack = "it has no config.json" if folder.is_dir() else "there is no such folder"
        raise InputError(f"not a Hugging Face model folder: {lack}{remedy}", name)
    return folder


def _download(name: str, revision: str | None, remedy: str) -> Path:
    hub = require("huggingface_hub", "accurate")
    request = {"repo_id": name, "revision": revision, "allow_patterns": _FILES}
    request["ignore_patterns"] = "*/*"
    with suppress(OSError, ValueError):
        folder = Path(hub.snapshot_download(**request, local_files_only=True))
        if all(any(folder.glob(f)) for f in ("config.json", "tokenizer*", "model*.safetensors")):
            return folder
    if _progress.quiet:
        import_module("huggingface_hub.utils").disable_progress_bars()
    try:
        return Path(hub.snapshot_download(**request))
    except Exception as error:  # the hub's HTTP client raises its own kinds
        raise InputError(
            "there is no such folder, and it cannot be downloaded from the Hugging Face hub "
            f"({first_line(error)}); check the name and the network{remedy}",
            name,
        ) from None


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].partition(". ")[0] or type(error).__name__
