"""A spreadsheet's names for its columns and cells, such as AB and AB12. All counts start at 1."""

from __future__ import annotations

from string import ascii_uppercase

LAST_COLUMN = 16_384  # XFD, which is Excel's last.


def column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = len(ascii_uppercase) * number + ascii_uppercase.index(letter) + 1
    return number


def column_letters(number: int) -> str:
    letters = ""
    while number:
        number, place = divmod(number - 1, len(ascii_uppercase))
        letters = ascii_uppercase[place] + letters
    return letters


def address(row: int, column: int) -> str:
    return f"{column_letters(column)}{row}"
