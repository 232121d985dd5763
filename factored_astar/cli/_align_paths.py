"""The files that `factored-astar align` reads from a folder, and those that it writes."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from factored_astar._files import check_writable
from factored_astar.alignment.formats.writing import SUFFIXES
from factored_astar.cli._common import would_overwrite
from factored_astar.errors import InputError, warn

_FORMAT_OF = {suffix: name for name, suffix in SUFFIXES.items() if suffix != "txt"}
_FORMAT_OF |= {name: name for name in SUFFIXES if name != "pretty"}
_FORMAT_OF |= {"clw": "clustal", "stk": "stockholm", "nxs": "nexus"}
_OTHER_SUFFIXES = "fa fas faa fna ffn fsa fst mfa afa tfa pep cds seq a2m a3m fq fastq msf pir"
_READ = {*_FORMAT_OF, *_OTHER_SUFFIXES.split(), "gb", "gbk", "genbank", "embl"} - {"json"}


def family_files(paths: Sequence[str]) -> list[str]:
    """Replace each folder by the sequence files that are directly in it, in order of name."""
    files = []
    for path in paths:
        if path == "-" or not Path(path).is_dir():
            files.append(path)
            continue
        inside = [x for x in sorted(Path(path).iterdir()) if x.name[0] != "." and not x.is_dir()]
        wanted = [str(x) for x in inside if _suffix(x.name) in _READ]
        if not wanted:
            raise InputError("has no files with a suffix such as .fasta, .fa or .aln", path)
        if others := [x.name for x in inside if _suffix(x.name) not in _READ]:
            more = f" and {len(others) - 1:,} more" if others[1:] else ""
            warn(f"passed over {others[0]}{more}, for want of a sequence file's suffix", path)
        files += wanted
    return files


def targets_for(
    files: Sequence[str], flag: str, path: str | None, suffix: str | None, protected: Sequence[str]
) -> list[Path]:
    """Return the files that an option writes: `path`, or with a `suffix` one in it for each input.

    Make sure that none replaces another or a `protected` file, and that they can be written.
    """
    if path is None:
        return []
    if suffix is None:
        if would_overwrite(path, protected):
            raise click.UsageError(f"{flag} would overwrite the input {path}")
        check_writable(path)
        return [Path(path)]
    stems, folder = [Path(file.removesuffix(".gz")).stem for file in files], Path(path)
    for stem, times in Counter(stem.casefold() for stem in stems).items():
        if times > 1:
            raise click.UsageError(f"{times} of the files would be written to {stem}.{suffix}")
    targets = [folder / f"{stem}.{suffix}" for stem in stems]
    inputs = {Path(file).resolve() for file in protected if file}
    if clashes := inputs & {target.resolve() for target in targets}:
        raise click.UsageError(f"{flag} would overwrite the input {min(clashes)}")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"is a file; with several inputs, {flag} names a folder", folder)
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(targets[0])
    return targets


def warn_of_suffix(output: str) -> None:
    """Warn if FASTA is about to be written under another format's suffix."""
    if (name := _FORMAT_OF.get(_suffix(output), "fasta")) != "fasta":
        warn(f"written as FASTA whatever its suffix; did you mean --format {name}?", output)


def _suffix(name: str) -> str:
    return Path(name.lower().removesuffix(".gz")).suffix[1:]
