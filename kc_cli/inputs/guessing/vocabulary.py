"""The words that people use in column headers, and what each suggests about its column."""

import re
from collections.abc import Callable, Sequence
from itertools import combinations, permutations


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


# What pandas and R write above row numbers, and what that becomes when saved again.
_INDEXES = {"", "unnamed: 0", "index", "#"}
_NAMES = _set("id name label item")
_IDS = _set("id ids idx uid uuid guid sku rowid rownames rowname identifier objectid fid pk")
_NUMBERING = _set("no nr nro num number numero n° nº code key serial row sno srno slno seq ref")
_NUMBERED_THINGS = _set(
    "sample subject patient participant respondent customer user student person case obs "
    "observation record instance point node site station specimen product compound "
    "trial run plot unit individual animal player store zip zipcode fips accession isbn"
)
_WORDS_ENDING_IN_ID = ("acid", "oid", "lipid", "solid", "liquid", "humid", "aid", "bid", "grid")
_KINDS_OF_ITEM = _set("country state region city county company gene year date")
_AXES = _set("wavelength wavelengths wavenumber wavenumbers lambda nm frequency shift channel")
_CLASSES = _set(
    "target targets class classes label labels category cluster group outcome species diagnosis "
    "response survived churn quality type variety fold split"
)
_VECTORS = _set("embedding embeddings emb vector vectors vec features values")
_FINGERPRINTS = _set("fp fps fingerprint bits ecfp morgan maccs")
_COORDINATES = _set("x y z lat lon lng long latitude longitude")
_MAP_AXES = ("lat latitude", "lon lng long longitude"), ("x easting", "y northing")
_WEIGHTS = _set("demand demands population pop weight capacity")

_TIMES = _set(
    "year yr date time times timestamp ts datetime day days week month quarter period season hour "
    "age visit wave step epoch trial rep replicate block session round occasion dose t"
)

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
    ("o", "d"),
    ("tail", "head"),
    ("init", "term"),
)
_DISTANCES = _set("distance distances dist dissimilarity latency latencies rtt ping rmsd travel")
_COSTS = _set(
    "delay duration durations time cost costs length km miles meters metres ms seconds minutes"
)
_AMOUNTS = _COSTS | _set("value measurement measured avg mean average median")
_STATISTICS = _set("min max mdev std stddev sd jitter loss sent rcvd received")
_COUNTS = _set("n count counts freq frequency number total cases")
_SIMILARITIES = _set(
    "similarity sim correlation corr cor pearson spearman identity ani affinity tanimoto tc dice"
)
_AMBIGUOUS_SCORES = _set("weight score count freq frequency flow rating cosine jaccard")

_HEADS = _set("head anchor query reference ref center centre target probe")
_CLOSE = _set("close closer near winner positive pos")
_FAR = _set("far farther loser negative neg")
_ANSWERS = _set("answer choice chosen selected selection response resp winner")
_SIDES = (("left", "right"), *_COUNTERPARTS)


def words(header: str) -> list[str]:
    """Split a header into lower-case words: PassengerId and passenger_id give passenger, id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:100])
    return re.findall(r"[0-9]+|[^\W\d_]+°?", spaced.lower())


def _has_one_of(vocabulary: frozenset[str]) -> Callable[[str], bool]:
    return lambda header: not vocabulary.isdisjoint(words(header))


says_answer = _has_one_of(_ANSWERS)
says_cost = _has_one_of(_DISTANCES | _COSTS)
says_count = _has_one_of(_COUNTS)
says_fingerprint = _has_one_of(_FINGERPRINTS)
says_relation = _has_one_of(_DISTANCES | _COSTS - _TIMES | _SIMILARITIES)
says_time = _has_one_of(_TIMES)  # or an occasion, as in panel data
says_weight = _has_one_of(_WEIGHTS)
says_vector = _has_one_of(_VECTORS)


def is_index(header: str) -> bool:
    return header.lower() in _INDEXES or bool(re.fullmatch(r"Unnamed: 0\.\d+|\.\.\.1", header))


def is_label_header(header: str) -> bool:
    """Return whether a column under this header is never a coordinate, whatever it holds."""
    return header.lower() in _NAMES or header.lower().endswith(("_id", " id"))


def says_id(header: str) -> bool:
    parts = words(header)
    return bool(parts) and (parts[-1] in _IDS or parts[0] == "id" or "".join(parts) in _IDS)


def says_node(header: str) -> bool:
    return says_id(header) or header.lower() in ("node", "osmid", "vertex")


def may_say_id(header: str) -> bool:
    """Return whether the header may mean an id, if its numbers are distinct: NO is also a gas."""
    parts = words(header)
    whole = "".join(parts)
    if whole in _NUMBERED_THINGS or whole in ("index", "names") or header.endswith("#"):
        return True
    if whole.endswith("id"):
        return not whole.endswith(_WORDS_ENDING_IN_ID)
    return not _NUMBERING.isdisjoint([*parts[-1:], whole]) or whole.endswith("nummer")


def says_total(label: str) -> bool:
    return label.lower().rstrip(":") in ("total", "totals", "grand total", "sum")


def is_corner(header: str) -> bool:
    """Return whether a first row that starts with this cell is a header, whatever else it holds."""
    return header.lower() in _NAMES | _INDEXES - {""} or header.lower() in _IDS


def says_axis(header: str) -> bool:
    """Return whether the header names a spectrum's axis. "Channel 3" names only one point on it."""
    parts = words(header)
    is_unit_of_axis = header.lower().endswith(("cm-1", "cm-1)"))
    return is_unit_of_axis or (not _AXES.isdisjoint(parts) and not parts[-1].isdecimal())


def may_be_corner(header: str) -> bool:
    """Return whether the cell is more likely to head a column of names than to name an item."""
    parts = words(header)
    is_word = header.isalpha() and header.lower() in _NUMBERED_THINGS | _KINDS_OF_ITEM
    ends_in_name = len(parts) > 1 and parts[-1] in ("id", "name")
    return says_axis(header) or is_word or ends_in_name or is_corner(header)


def says_class(header: str) -> bool:
    parts = words(header)
    return bool(parts) and (parts[-1] in _CLASSES or parts[0] in ("target", "class", "label"))


def says_statistic(header: str) -> bool:
    """Return whether the header names a measurement, or a statistic of one such as jitter."""
    return bool(value_rank(header)) or not _STATISTICS.isdisjoint(words(header))


def says_coordinate(header: str) -> bool:
    return header.lower().rstrip("0123456789") in _COORDINATES


def place_headers(headers: Sequence[str]) -> list[int]:
    """Return the two columns of a place, if one header names each axis of a map."""
    parts = list(map(words, headers))
    for axes in _MAP_AXES:
        first, second = ([i for i, own in enumerate(parts) if _set(a) & {*own}] for a in axes)
        if len(first) == len(second) == 1 and first != second:
            return first + second
    return []


def from_and_to(headers: Sequence[str]) -> tuple[int, int] | None:
    """Return the two columns whose headers say from and to, such as from_id and to_id."""
    parts = [words(header) for header in headers]
    ends = [i for i, own in enumerate(parts) if any(w in _FROM or w in _TO for w in own)]
    for first, second in sorted(permutations(ends, 2), key=sorted):
        a, b = parts[first], parts[second]
        rests = [w for w in a if w not in _FROM], [w for w in b if w not in _TO]
        if rests[0] == rests[1] and len(a) == len(b) == len(rests[0]) + 1:
            return first, second
    return None


def counterparts(
    headers: Sequence[str], marks: Sequence[tuple[str, str]] = _COUNTERPARTS
) -> tuple[int, int] | None:
    """Return the first two columns whose headers differ only as item1 and item2 do."""
    parts = [words(header) for header in headers]
    for first, second in combinations(range(len(headers)), 2):
        if len(parts[first]) == len(parts[second]):
            pairs = zip(parts[first], parts[second], strict=True)
            differing = [pair for pair in pairs if pair[0] != pair[1]]
            if len(differing) == 1 and differing[0] in marks:
                return first, second
            if len(differing) == 1 and differing[0] == ("right", "left") and marks is _SIDES:
                return second, first
    return None


def value_rank(header: str) -> int:
    """Rate a header as that of a pair list's values: 2 is sure, 1 is possible and 0 is no sign."""
    parts = set(words(header))
    if parts & (_DISTANCES | _SIMILARITIES):
        return 2
    return int(bool(parts & (_AMOUNTS | _AMBIGUOUS_SCORES)))


def says_similarity(header: str) -> bool | None:
    """Return whether larger values under this header mean closer items, or None if unclear."""
    parts = set(words(header))
    if parts & _DISTANCES:
        return False
    if parts & _SIMILARITIES:
        return True
    return None if parts & _AMBIGUOUS_SCORES and not parts & _AMOUNTS else False


def judgment_columns(headers: Sequence[str]) -> list[int] | None:
    """Return the columns headed head, close, far; or else head, left, right, answer."""
    cores = [" ".join(w for w in words(header) if w not in _IDS | _NAMES) for header in headers]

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
    sides = counterparts(headers, _SIDES) if answer is not None else None
    return [head, *sides, answer] if sides and answer is not None else None
