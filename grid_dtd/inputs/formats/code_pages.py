"""Guessing a legacy code page.

A detector needs prose, and a table holds a few short names. So each of the pages that our users
have is asked how much of the text it would spell in everyday characters of its language.
"""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Collection
from functools import partial

from grid_dtd.inputs.headings import plain_name

_SAMPLE_BYTES = 2**18
_MOST_CELLS = 2000
_CELL = re.compile(r'[^,;\t|"\r\n]+')
_FOREIGN = re.compile(r"[^\x00-\x7f]")
_WORD_WITH_FOREIGN = re.compile(r"[A-Za-z]*[^\x00-\x7f][^\x00-\x40\x5b-\x60\x7b-\x7f]*")
_FOREIGN_RUN = re.compile(r"[^\x00-\x7f]{2,}")
_RUSSIAN = re.compile(r"[«„“№]?(?:[А-ЯЁІЇЄ]?[а-яёіїєґ]+|[А-ЯЁІЇЄ]+)[»”]?|[№–—]")
_WESTERN = re.compile(r"(?=.*[A-Za-z])(?!.*[^\x00-\x7f]{3})[A-Za-zÀ-ÖØ-öø-ÿŠšŽžŒœ’®]+|[^\x00-\x7f]")
_PLAUSIBLE = 0.75


def _share_of_words(pattern: re.Pattern[str], text: str) -> float:
    words = _WORD_WITH_FOREIGN.findall(text)
    good = sum(len(_FOREIGN.findall(word)) for word in words if pattern.fullmatch(word))
    return good / len(_FOREIGN.findall(text))


def _share_in(page: str, ranges: list[tuple[int, int]], text: str) -> float:
    """Each of these standards sets its common characters apart, in `ranges` of codes."""
    codes = [int.from_bytes(c.encode(page, "ignore")) for c in _FOREIGN.findall(text)]
    return sum(any(low <= code <= high for low, high in ranges) for code in codes) / len(codes)


# The first wins a tie.
_EVERYDAY: dict[str, Callable[[str], float]] = {
    "cp1252": partial(_share_of_words, _WESTERN),
    "cp1251": partial(_share_of_words, _RUSSIAN),
    "gb18030": partial(_share_in, "gb2312", [(0xA1A1, 0xA1FE), (0xA3A1, 0xA3FE), (0xB0A1, 0xD7FE)]),
    "cp950": partial(_share_in, "big5", [(0xA140, 0xA17E), (0xA440, 0xC67E)]),
    "cp932": partial(_share_in, "shift_jis", [(0x8140, 0x8396), (0x889F, 0x9872)]),
    "cp949": partial(_share_in, "euc_kr", [(0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)]),
}
_HANGUL_TO_BE_SURE = 8  # characters: nearly every Korean syllable is a common Chinese character too


def guess_code_page(data: bytes, known: Collection[str]) -> str:
    lines = dict.fromkeys(line for line in data.split(b"\n") if not line.isascii())
    sample = b"\n".join(list(lines)[:_MOST_CELLS])
    texts = {}
    for page in _EVERYDAY:
        with contextlib.suppress(UnicodeDecodeError):
            cells = dict.fromkeys(_CELL.findall(sample.decode(page)))
            texts[page] = [cell for cell in cells if not cell.isascii()][:_MOST_CELLS]
    for page, found in texts.items():
        if page != "cp1252" and any(plain_name(cell) in known for cell in found):
            return page
    scores = {page: _EVERYDAY[page]("\n".join(found)) for page, found in texts.items() if found}
    if scores.get("cp949") == 1 and len(set("".join(texts["cp949"]))) >= _HANGUL_TO_BE_SURE:
        scores["gb18030"] = 0
    best = max(scores, key=scores.__getitem__, default="")
    return best if scores.get(best, 0) >= _PLAUSIBLE else _ask_a_detector(sample, data)


def _ask_a_detector(sample: bytes, data: bytes) -> str:
    western = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if sum(runs) < 1.5 * len(runs):  # lone accents, which no detector can tell from a neighbour's
        return western
    from charset_normalizer import from_bytes

    best = from_bytes(sample).best()
    return best.encoding if best else western


def is_disguised_chinese(data: bytes) -> bool:
    """Some Chinese names are valid UTF-8 too, but then spell a jumble of alphabets."""
    text = data[:_SAMPLE_BYTES].decode(errors="ignore")
    runs = set(_FOREIGN_RUN.findall(text))
    if not runs or max(text) > "\u07ff":
        return False
    is_everyday = _EVERYDAY["gb18030"](text.encode().decode("gb18030", "replace")) == 1
    return is_everyday and all(map(_is_jumble, runs))


def _is_jumble(run: str) -> bool:
    letters = [c for c in run if unicodedata.category(c)[0] in "LM"]
    alphabets = {unicodedata.name(c, "?").split()[0] for c in letters}
    return len(alphabets) > 1 or any(unicodedata.category(c) == "Cn" for c in run)
