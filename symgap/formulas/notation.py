"""The ways in which people type the model's names and operators."""

import re

_LETTERS = {"λ": "lam", "Λ": "lam", "Δ": "Delta", "∆": "Delta", "α": "alpha", "π": "pi", "ξ": "xi"}
_LETTERS |= {"θ": "theta", "η": "eta", "ρ": "rho", "κ": "kappa"}
_WORDS = {"lambda": "lam", "lamda": "lam", "lambda_": "lam", "delta": "Delta"}
_OPERATORS = str.maketrans("−–·⋅×∗÷[]{}", "--****/()()")
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")


def plain_names(text: str) -> str:
    """Spell each name in the text as symgap does.

    >>> plain_names("λ, lambda, Δ₁, α2, u_1_2_1")
    'lam, lam, Delta_1, alpha_2, u_1_2_1'
    """
    text = re.sub("_?([₀-₉]+)", lambda match: "_" + match[1].translate(_SUBSCRIPTS), text)
    text = re.sub(f"([{''.join(_LETTERS)}])", lambda match: _LETTERS[match[1]], text)
    text = re.sub(r"\b(Delta|delta|alpha|p)([0-9]+)\b", r"\1_\2", text)
    text = re.sub(r"\bdelta(?=_[0-9])", "Delta", text)
    return re.sub(r"\w+", lambda match: _WORDS.get(match[0], match[0]), text)


def plain_operators(text: str) -> str:
    """Replace the text's operators and brackets with Python's.

    >>> plain_operators("e^{−q·u} / q²")
    'e**(-q*u) / q**(2)'
    """
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda match: f"^({match[0].translate(_SUPERSCRIPTS)})", text)
    return text.translate(_OPERATORS).replace("^", "**")
