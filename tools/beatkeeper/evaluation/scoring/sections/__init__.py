"""Each module here is one section of the score, with three functions.

score_record(reference, events, span_s) -> dict, or None if the record has no labels for it
total(scores) -> dict, from the list of those
table(scores_by_record, total) -> lines of text

`span_s` is the (start, end) that was played. Scores are JSON, and stand under the module's name.
"""
