"""Defines the return codes, on which scripts rely."""

SOLVED = 0
DIFFERENT = 1
USAGE = 2
NO_OPTIMUM = 4
DECK_ERROR = 8
SYSTEM_FAILURE = 12
BY_SIGNAL = 128  # plus the number of the signal

MEANINGS = {
    SOLVED: "every step was solved",
    DIFFERENT: "verify found a difference",
    USAGE: "wrong command line or configuration, or no such file",
    NO_OPTIMUM: "a step has no proven optimum, nothing was solved, or a printed file is missing",
    DECK_ERROR: "the deck or its data has an error",
    SYSTEM_FAILURE: "the system failed",
}
