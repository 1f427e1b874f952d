"""The ways in which people type the model's names and operators."""

import re

_LETTERS = {"λ": "lam", "Λ": "lam", "Δ": "Delta", "∆": "Delta", "α": "alpha", "π": "pi", "ξ": "xi"}
_LETTERS |= {"θ": "theta", "η": "eta", "ρ": "rho", "κ": "kappa", "φ": "phi", "ϕ": "phi", "γ": "gam"}
_LETTERS |= {"𝔼": "E"}
_WORDS = {"lambda": "lam", "lamda": "lam", "lambda_": "lam", "delta": "Delta", "tm": "t_m", "varphi": "phi"}
HIGHWAY_CAPACITY_MANUAL = {"t_c": ("u", 1), "t_f": ("Delta", 1), "v_c": ("q", 3600)}
"""The manual's critical headway, follow-up time and conflicting flow, each as a multiple of a parameter."""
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


def from_spreadsheet(text: str) -> str:
    """Take a spreadsheet's marks off a formula. Where semicolons part arguments, commas are decimal points.

    >>> from_spreadsheet("=MAX(0,5*$B$1; 2)")
    'MAX(0.5*B1, 2)'
    """
    text = text.strip().removeprefix("=").replace("$", "")
    formula, where, definitions = text.partition("where")
    if ";" in (formula := formula.rstrip(" ,;") + " " * bool(where)):
        formula = formula.replace(",", ".").replace(";", ",")
    return formula + where + definitions
