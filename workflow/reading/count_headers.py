"""What people call the columns that count units: all of a row, or those tested, failed, passed or withdrawn."""

import re

from accelife.censoring.columns import is_remark_header, split_header, words
from accelife.reading.vocabulary import bare_name, is_readout_header, word_set

COUNT_HEADERS = word_set(
    "count counts qty quantity number_in_state number_of_units no_of_units num_units n_units unit_count "
    "number_of_items number_in_group no_in_state no_in_group number_units multiplicity "
    "anzahl stück stückzahl quantité effectif cantidad quantidade quantità aantal antal 数量 個数"
)
WEAK_COUNT_HEADERS = word_set(
    "n units freq frequency number num weight weights wt häufigkeit nombre fréquence frecuencia frequência"
)
COUNT_WORDS = word_set("count counts qty quantity units samples specimens items pieces pcs tested")
COUNT_PHRASES = ("number of ", "no of ", "n ", "num ", "sample size", "group size")
REMOVAL_WORDS = word_set("removed removal removals withdrawn withdrawals survivors suspensions censored suspended")

_UNITS = word_set("units devices parts items pcs pieces specimens duts")
_COUNTING = word_set("number no num n qty quantity count of unit anzahl nombre de nb número cantidad") | _UNITS
_TESTED = word_set(
    "tested inspected at_risk nrisk on_test under_test in_test sample_size samples ss s_s total entering started "
    "trials total_tested ntested lot_size batch_size "
    "geprüft getestet prüflinge stichprobe stichprobenumfang testés testées probados ensayados testados"
)
# These count units only beside a word that counts: "Start qty", but not "Start".
_TESTED_IF_COUNTED = word_set("sample start starting at_start in initial lot test risk exposed stressed population")
_FAILED = word_set(
    "failed failures failure fails fail failing events dead deaths rejects rejected reject rej defects defective "
    "defectives bad ng nok nevent nfail nfailed nfailures "
    "ausfälle ausfaelle ausgefallen défaillants défaillances pannes fallos fallas fallados falhas guasti"
)
_OF_A_READOUT = word_set("new total found observed in this at per interval readout")
_CUMULATIVE = word_set("cum cumul cumulative cumulated accumulated kumuliert kumulierte cumulés acumulados")
_PASSED = word_set("passed pass passes passing good ok surviving survived remaining bestanden")


def _counted(header: str) -> str:
    """What a header counts: "failed" for `Number of units failed`."""
    return " ".join(part for part in bare_name(header).split() if part not in _COUNTING)


def _counts(header: str) -> bool:
    return _counted(header) != bare_name(header)


def is_count_header(header: str) -> bool:
    """Whether the header may name the number of units in a row."""
    return bare_name(header) in COUNT_HEADERS | WEAK_COUNT_HEADERS and split_header(header)[1] in (None, "n", "pcs")


def is_units_header(header: str) -> bool:
    """Whether the header names units and no more, as "Devices" and "No. of parts" do."""
    return not _counted(header) and bool(set(words(header)) & _UNITS)


def is_tally_header(header: str) -> bool:
    """Whether the header may name a number of failures. "Failed?" asks for a yes or a no."""
    parts = set(_counted(header).split()) - _CUMULATIVE - _OF_A_READOUT
    return len(parts) == 1 and (parts <= _FAILED or (parts == {"event"} and _counts(header))) and not _is_share(header)


def _is_share(header: str) -> bool:
    return bool(set("?%=") & set(header))


def is_cumulative_header(header: str) -> bool:
    """Whether the header names a running total."""
    return bool(set(words(header)) & _CUMULATIVE)


def is_tested_header(header: str) -> bool:
    """Whether the header names the number of units that a readout tested."""
    counted = _counted(header)
    numbering = bool(set(words(header)) & {"no", "number", "num"}) and counted != "at start"  # "Sample no."
    return counted in _TESTED or (counted in _TESTED_IF_COUNTED and _counts(header) and not numbering)


def is_passed_header(header: str) -> bool:
    """Whether the header names the number of units that passed a readout."""
    return (_counted(header) in _PASSED or (_counted(header) == "out" and _counts(header))) and not _is_share(header)


def is_withdrawn_header(header: str) -> bool:
    """Whether the header names the number of units taken off test."""
    return _counted(header) in REMOVAL_WORDS - {"survivors"} | {"pulled", "lost", "censor", "entnommen"}


def what_is_counted(header: str) -> str | None:
    """Which count of a readout the header names: "failed", "passed", "withdrawn" or "tested"."""
    tests = {"failed": is_tally_header, "passed": is_passed_header, "withdrawn": is_withdrawn_header}
    sized = is_tested_header(header) or is_count_header(header) or is_units_header(header)
    return next((name for name, test in tests.items() if test(header)), "tested" if sized else None)


def fraction_legend(header: str) -> tuple[str, str] | None:
    """What the two numbers of a cell such as 4/77 count, if the header says: ("tested", "failed") for `SS/Rej`."""
    name, bracketed = split_header(header)
    sides = [
        what_is_counted(side) for side in re.split(r"/| of ", bracketed if bracketed and "/" in bracketed else name)
    ]
    if len(sides) == 1 and sides[0] == "passed":
        sides.append("tested")
    stated = [side for side in sides if side in ("failed", "passed", "tested")]
    return (stated[0], stated[1]) if len(sides) == len(set(stated)) == 2 else None


def describes_readout(header: str) -> bool:
    """Whether the header names something that belongs to one readout of a leg: a remark, a rate, a running total."""
    about = _FAILED | _CUMULATIVE | word_set("yield operator result status outcome verdict date mode survivors")
    counting = is_passed_header(header) or is_tested_header(header)
    return bool(set(words(header)) & about) or is_readout_header(header) or is_remark_header(header) or counting
