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

_PAUSE_SECONDS = 5  # of silence, which ends a paragraph
_FLASH_SECONDS = 0.05  # a cue too short to read, with which rolling captions move a line up
_ARROW = "-->"
# The library strips tags too, but does not say where they were.
_TAG = re.compile(r"<rt>[^<]*+|</?[a-zA-Z][^<>]*+>|<\d[\d:.]*+>|\{\\[^{}]*+\}")
_VOICE = re.compile(r"<v[.\s][^<>]*+>")
_TURN = re.compile(r"\s*+(?:[-‐–—](?![-\d])|>>++|(?:&gt;){2,3})")  # another speaker starts
_SOUND = re.compile(r"\[[^\[\]]*+\]|\([^()]*+\)|[♪♫].*")


class _Cue(NamedTuple):
    start: float
    end: float
    lines: list[int]  # of its text, as indices in the file


def subtitle_paragraphs(lines: list[str], source: str, report: Report) -> Iterator[Paragraph]:
    """A pause or another speaker starts a paragraph, and a sound's description is one."""
    return paragraphs(_pieces(lines, _cues(lines, source, report)))


def _cues(lines: list[str], source: str, report: Report) -> list[_Cue]:
    first = next((index for index, line in enumerate(lines) if line.strip()), None)
    if first is None:
        return []
    lines = [line.strip() for line in lines]
    form = "vtt" if lines[first].startswith("WEBVTT") else "srt"
    try:
        captions = webvtt.from_buffer(_without_gaps(lines[first:]), format=form).captions
    except (webvtt.errors.MalformedFileError, webvtt.errors.MalformedCaptionError):
        cause = "not subtitles: expected WEBVTT, or a cue's number and then its times"
        raise InputError(cause, source, first + 1) from None
    # The library gives no places, and passes over a damaged cue in silence.
    filled = [index for index, line in enumerate(lines) if line]
    cues, waiting, place = [], [each for each in reversed(captions) if each.lines], 0
    while place < len(filled):
        index, place = filled[place], place + 1
        if _ARROW not in lines[index]:
            continue
        wanted = waiting[-1].lines if waiting else []
        own = filled[place : place + len(wanted)]
        if wanted and [lines[each] for each in own] == wanted:
            caption, place = waiting.pop(), place + len(own)
            times = (
                each.in_milliseconds() / 1000 for each in (caption.start_time, caption.end_time)
            )
            cues.append(_Cue(next(times), next(times), own))
        elif any(lines[index + 1 : index + 2]):
            report(InputError("cannot read this cue's number or times", source, index + 1))
    return cues


def _without_gaps(lines: list[str]) -> Iterator[str]:
    """Drop a blank line between a cue's times and its text, which automatic captions have."""
    for index, line in enumerate(lines):
        ahead = lines[index + 1 : index + 3]
        is_text = any(ahead[:1]) and not any(_ARROW in each for each in ahead)
        if line or not (is_text and _ARROW in lines[index - 1]):
            yield line


def _pieces(lines: list[str], cues: list[_Cue]) -> Iterator[Excerpt | None]:
    starts = [0, *accumulate(len(line) + 1 for line in lines)]
    said, voice, previous, is_rolling = "", "", None, False
    for cue in cues:
        if previous and cue.start - previous.end >= _PAUSE_SECONDS:
            yield None
        is_flash = cue.end - cue.start < _FLASH_SECONDS
        for index in cue.lines:
            line, offset = lines[index], starts[index]
            bare = _TAG.sub("", line).strip()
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
