"""Telling which rows and cells of a contracts file are not taken as they stand."""

from common.messages import Message
from plans.prices import PRICE_FIELDS
from sales.contract_files.matching import MatchedRows

MESSAGES_SHOWN = 10


def warnings_about_rows(groups: list[MatchedRows]) -> list[Message]:
    left_alone, kept = [], []
    for each in groups:
        if each.is_deleted:
            left_alone.append(Message("contract_stays_deleted", contract=each.reference))
        elif each.is_out_of_date and each.is_unedited:
            changes = each.changes_since()
            left_alone.append(Message("contract_left_alone", contract=each.stored, changes=changes))
        else:
            kept += each.kept_values()
    doubtful_prices = [
        Message(
            "problem_at",
            place=row.table.name,
            problem=Message("contract_price_in_thousands", text=text, price=price),
        )
        for each in groups
        for row in each.rows
        for column, text in row.in_thousands.items()
        if column in PRICE_FIELDS and (price := row.cells[column]).isdecimal()
    ]
    return doubtful_prices[:1] + first_few(left_alone) + first_few(kept)


def first_few(messages: list[Message]) -> list[Message]:
    if len(messages) <= MESSAGES_SHOWN:
        return messages
    more = Message("contract_problems_not_shown", count=len(messages) - MESSAGES_SHOWN)
    return [*messages[:MESSAGES_SHOWN], more]
