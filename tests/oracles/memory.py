"""Many tests put the same question to an oracle, once for each setting."""

import pickle
from dataclasses import astuple, is_dataclass
from functools import wraps
from hashlib import sha256


def remembered(oracle):
    """Like `functools.cache`, but by the content of arrays and dataclasses."""
    answers = {}

    @wraps(oracle)
    def ask(*arguments, **options):
        content = [astuple(each) if is_dataclass(each) else each for each in arguments]
        key = sha256(pickle.dumps((content, options))).digest()
        if key not in answers:
            answers[key] = oracle(*arguments, **options)
        return answers[key]

    return ask
