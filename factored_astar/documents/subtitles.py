"""SRT and WebVTT subtitles. A sentence may run over several cues."""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import webvtt

from factored_astar.documents.document import Report
from factored_astar.errors import InputError
from factored_astar.text.hypertext import as_displayed
from factored_astar.text.passages import Excerpt, Paragraph, paragraphs

_PAUSE = 5000  # milliseconds of silence, which end a paragraph
_FLASH = 50  # a shorter cue cannot be read; with those, rolling captions move a line up
_NO_SPEECH = ("WEBVTT", "NOTE", "STYLE", "REGION")
_ARROW = "-->"
_MISTYPED_ARROW = re.compile(r"^(\d++:\d[\d:.,]*+)\s*+[-–—]++ ?>")
# The library strips tags too, but does not say where they were.
_TAG = re.compile(r"<rt>[^<]*+|</?[a-zA-Z][^<>]*+>|<\d[\d:.]*+>|\{(?:\\[^{}]*+|/?[biu])\}")
_VOICE = re.compile(r"<v[.\s][^<>]*+>")
_TURN = re.compile(r"\s*+(?:[-‐–—](?![-\d])|>>++|(?:&gt;){2,3})")  # another speaker starts
_SOUND = re.compile(r"\[[^\[\]]*+\]|\([^()]*+\)|[♪♫].*")


class _Cue(NamedTuple):
    start: int  # in milliseconds
    end: int
    lines: list[int]  # of its text, as indices in the file


def subtitle_paragraphs(lines: list[str], source: str, report: Report) -> Iterator[Paragraph]:
    """A pause or another speaker starts a paragraph, and a sound's description is one."""
    return paragraphs(_pieces(lines, _cues(lines, source, report)))


def _cues(written: list[str], source: str, report: Report) -> list[_Cue]:
    """Find the library's cues in the file: it gives no places, and skips damage in silence."""
    lines = [_MISTYPED_ARROW.sub(r"\1 -->", line.strip()) for line in written]
    filled = [index for index, line in enumerate(lines) if line]
    if not filled:
        return []
    gaps = {
        index for index, line in enumerate(written) if line.isspace() and _is_in_cue(lines, index)
    }
    kept = [lines[index] for index in range(filled[0], len(lines)) if index not in gaps]
    try:
        captions = webvtt.from_buffer(kept, "vtt" if kept[0].startswith("WEBVTT") else "srt")
    except (webvtt.errors.MalformedFileError, webvtt.errors.MalformedCaptionError):
        cause = "not subtitles: expected WEBVTT, or a cue's number and then its times"
        raise InputError(cause, source, filled[0] + 1) from None
    cues, waiting, place = [], [each for each in reversed(captions.captions) if each.lines], 0
    while place < len(filled):
        index, place = filled[place], place + 1
        wanted = waiting[-1].lines if waiting and _ARROW in lines[index] else []
        own = filled[place : place + len(wanted)]
        if wanted and [lines[each] for each in own] == wanted:
            caption, place = waiting.pop(), place + len(own)
            start, end = caption.start_time.in_milliseconds(), caption.end_time.in_milliseconds()
            cues.append(_Cue(start, end, own))
        elif fault := _fault(lines, index):
            report(InputError(fault, source, index + 1))
    return cues


def _is_in_cue(lines: list[str], index: int) -> bool:
    """Return whether a line lies between a cue's times and its text, as automatic captions' do."""
    ahead = lines[index + 1 : index + 3]
    return _ARROW in lines[index - 1] and not any(_ARROW in line for line in ahead)


def _fault(lines: list[str], index: int) -> str | None:
    """Return what is wrong with a line that is in no cue, if any text is lost with it."""
    line, following = lines[index], "".join(lines[index + 1 : index + 2])
    if _ARROW in line:
        return "cannot read this cue's number or times" if following else None
    starts_block = index == 0 or not lines[index - 1]
    is_expected = _ARROW in following or line.isdigit() or line.startswith(_NO_SPEECH)
    return "this text is in no cue" if starts_block and not is_expected else None


def _pieces(lines: list[str], cues: list[_Cue]) -> Iterator[Excerpt | None]:
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    said, voice, previous, is_rolling = "", "", None, False
    for cue in cues:
        if previous and cue.start - previous.end >= _PAUSE:
            yield None
        is_flash = cue.end - cue.start < _FLASH
        for index in cue.lines:
            line, offset = lines[index], starts[index]
            bare = " ".join(_TAG.sub("", line).split())
            if bare == said and index == cue.lines[0] and (is_flash or is_rolling):
                continue
            if (speaker := _VOICE.search(line)) and speaker[0] != voice:
                voice = speaker[0]
                yield None
            said, pieces = bare, _untagged(line, offset)
            if pieces and (turn := _TURN.match(pieces[0].text)):
                text, start, end, _ = pieces[0]
                pieces[0] = Excerpt(text[turn.end() :], start + turn.end(), end)
                yield None
            apart: list[Excerpt | None] = [None] if _SOUND.fullmatch(bare) else []
            yield from apart
            for piece in pieces:
                yield from as_displayed(piece)
            yield from apart or [Excerpt("\n", offset + len(line), offset + len(line) + 1)]
        previous, is_rolling = cue, is_flash


def _untagged(line: str, offset: int) -> list[Excerpt]:
    cuts = [0, *(edge for tag in _TAG.finditer(line) for edge in tag.span()), len(line)]
    spans = zip(cuts[::2], cuts[1::2], strict=True)
    return [Excerpt(line[a:b], offset + a, offset + b) for a, b in spans if a < b]
