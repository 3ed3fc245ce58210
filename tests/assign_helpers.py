"""Reading and writing the workbooks of `ecglib assign`."""

import openpyxl
import pandas as pd

HEADINGS = ["recording", "occlusion", "onset_s", "artery", "evidence"]


def sheet(path, name=0):
    return pd.read_excel(path, name, dtype=object, na_filter=False)


def save_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return book
