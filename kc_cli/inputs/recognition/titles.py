"""What people call their columns."""

import re
from collections.abc import Sequence
from itertools import combinations


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# What pandas and R write above row numbers, and what that becomes when saved again.
INDEX_HEADERS = {"", "unnamed: 0", "index", "#"}
_NAMES = _set("id name label item")
_IDS = _set("id ids idx uid uuid guid sku rowid rownames rowname identifier objectid fid pk")
_NUMBERING = _set("no nr nro num number numero n° nº code key serial row sno srno slno seq ref")
_COUNTED = _set(
    "sample subject patient participant respondent customer user student person case obs "
    "observation record instance point node site station specimen product compound "
    "trial run plot unit individual animal player store zip zipcode fips accession isbn"
)
_WORDS_IN_ID = ("acid", "oid", "lipid", "solid", "liquid", "humid", "aid", "bid", "grid")
_KINDS_OF_ITEM = _set("country state region city county company gene year date")
_AXES = _set("wavelength wavelengths wavenumber wavenumbers lambda nm frequency shift channel")
_CLASSES = _set(
    "target targets class classes label labels category cluster group outcome species diagnosis "
    "response survived churn quality type variety fold split"
)
_VECTORS = _set("embedding embeddings emb vector vectors vec features values")
_COORDINATES = _set("x y z lat lon lng latitude longitude")

_UNIT = re.compile(r"[(\[][^\d].*[)\]]|-?|%|°.?|(?:[kcmnµ]?[gms]|deg|units?)(?:/\w+)?")

_FROM = _set("from source src origin orig sender input")
_TO = _set("to target tgt destination dest dst receiver near")
_COUNTERPARTS = (
    ("1", "2"),
    ("0", "1"),
    ("a", "b"),
    ("i", "j"),
    ("u", "v"),
    ("first", "second"),
    ("start", "end"),
)
_DISTANCES = _set("distance distances dist dissimilarity latency rtt ping rmsd")
_AMOUNTS = _set(
    "value measurement measured delay duration time cost length km miles meters metres ms "
    "seconds minutes avg mean average median"
)
_SIMILARITIES = _set("similarity sim correlation corr cor identity ani affinity tanimoto")
_EITHER_WAY = _set("weight score count freq frequency flow rating cosine jaccard")

_HEADS = _set("head anchor query reference ref center centre target probe")
_CLOSE = _set("close closer near winner positive pos")
_FAR = _set("far farther loser negative neg")
_ANSWERS = _set("answer choice chosen selected selection response resp winner")
_SIDES = (("left", "right"), *_COUNTERPARTS)


def words(title: str) -> list[str]:
    """In lower case: PassengerId and passenger_id both give passenger, id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:100])
    return re.findall(r"[0-9]+|[^\W\d_]+°?", spaced.lower())


def is_index(title: str) -> bool:
    return title.lower() in INDEX_HEADERS or bool(re.fullmatch(r"Unnamed: 0\.\d+|\.\.\.1", title))


def always_names(title: str) -> bool:
    """Whether a column under this title is no coordinate, whatever it holds."""
    return title.lower() in _NAMES or title.lower().endswith(("_id", " id"))


def says_id(title: str) -> bool:
    parts = words(title)
    return bool(parts) and (parts[-1] in _IDS or parts[0] == "id" or "".join(parts) in _IDS)


def may_say_id(title: str) -> bool:
    """Such a title heads an id only if the numbers under it differ: NO is also a gas."""
    parts = words(title)
    whole = "".join(parts)
    if whole in _COUNTED or whole in ("index", "names") or title.endswith("#"):
        return True
    if whole.endswith("id"):
        return not whole.endswith(_WORDS_IN_ID)
    return bool(parts) and (
        parts[-1] in _NUMBERING or whole in _NUMBERING or whole.endswith("nummer")
    )


def is_unit(cell: str) -> bool:
    """Blanks and dashes count, as what a row of units has where there is none."""
    return bool(_UNIT.fullmatch(cell))


def says_total(label: str) -> bool:
    return label.lower().rstrip(":") in ("total", "totals", "grand total", "sum")


def is_corner(title: str) -> bool:
    """Whether a first row that starts with this is a header, whatever else it holds."""
    return title.lower() in _NAMES | INDEX_HEADERS - {""}


def says_axis(title: str) -> bool:
    """Whether it titles what a spectrum runs along. "Channel 3" titles one place on it."""
    parts = words(title)
    is_unit_of_axis = title.lower().endswith(("cm-1", "cm-1)"))
    return is_unit_of_axis or (not _AXES.isdisjoint(parts) and not parts[-1].isdecimal())


def heads_names(title: str) -> bool:
    """Whether this is more likely the corner of a header than the name of a first item."""
    parts = words(title)
    is_word = title.isalpha() and title.lower() in _COUNTED | _KINDS_OF_ITEM
    ends_in_name = len(parts) > 1 and parts[-1] in ("id", "name")
    return says_axis(title) or is_word or ends_in_name or is_corner(title)


def says_class(title: str) -> bool:
    parts = words(title)
    return bool(parts) and (parts[-1] in _CLASSES or parts[0] in ("target", "class", "label"))


def says_vector(title: str) -> bool:
    return not _VECTORS.isdisjoint(words(title))


def says_coordinate(title: str) -> bool:
    return title.lower().rstrip("0123456789") in _COORDINATES


def from_and_to(titles: Sequence[str]) -> tuple[int, int] | None:
    """The columns of a pair, if their titles say so: from_id and to_id, say."""
    parts = [words(title) for title in titles]
    for first, second in combinations(range(len(titles)), 2):
        for a, b in (parts[first], parts[second]), (parts[second], parts[first]):
            rests = [w for w in a if w not in _FROM], [w for w in b if w not in _TO]
            if rests[0] == rests[1] and len(a) == len(b) == len(rests[0]) + 1:
                return first, second
    return None


def counterparts(
    titles: Sequence[str], marks: Sequence[tuple[str, str]] = _COUNTERPARTS
) -> tuple[int, int] | None:
    """The first two columns whose titles differ only as item1 and item2 do."""
    parts = [words(title) for title in titles]
    for first, second in combinations(range(len(titles)), 2):
        if len(parts[first]) == len(parts[second]):
            pairs = zip(parts[first], parts[second], strict=True)
            differing = [pair for pair in pairs if pair[0] != pair[1]]
            if len(differing) == 1 and differing[0] in marks:
                return first, second
            if len(differing) == 1 and differing[0] == ("right", "left") and marks is _SIDES:
                return second, first
    return None


def value_rank(title: str) -> int:
    """How surely a column of a pair list is its values: 2, 1, or 0 for no sign of it."""
    parts = set(words(title))
    if parts & (_DISTANCES | _SIMILARITIES):
        return 2
    return int(bool(parts & (_AMOUNTS | _EITHER_WAY)))


def says_similarity(title: str) -> bool | None:
    """Whether larger values under this title mean closer items. None if it could be either."""
    parts = set(words(title))
    if parts & _DISTANCES:
        return False
    if parts & _SIMILARITIES:
        return True
    return None if parts & _EITHER_WAY and not parts & _AMOUNTS else False


def says_answer(title: str) -> bool:
    return not _ANSWERS.isdisjoint(words(title))


def judgment_columns(titles: Sequence[str]) -> list[int] | None:
    """The columns head, close, far; or else head, left, right, answer."""
    cores = [" ".join(w for w in words(title) if w not in _IDS | _NAMES) for title in titles]

    def find(role: frozenset[str]) -> int | None:
        return next((column for column, core in enumerate(cores) if core in role), None)

    # A target may also be a class, so any other word for the head goes first.
    head = find(_HEADS - {"target"})
    head = find(_HEADS) if head is None else head
    close, far, answer = find(_CLOSE), find(_FAR), find(_ANSWERS)
    if head is None:
        return None
    if close is not None and far is not None:
        return [head, close, far]
    sides = counterparts(titles, _SIDES) if answer is not None else None
    return [head, *sides, answer] if sides and answer is not None else None
