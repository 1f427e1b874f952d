"""`verify_file` on what authors write: spellings, letters of their own, side conditions and slips."""

import pytest

from symgap import verify_file
from symgap.verification.proof import search

MACROS = r"\newcommand{\E}{\mathbb{E}} \def\U{u_{(i,k,r)}} \def\Q{p_{(i,k,r)}} \def\I#1{1_{\{#1\}}}"
KAPPA = r"\kappa = \frac{q}{s+q}"
GROWING = r"\int_0^\infty e^{qt} dt"
ALL_TYPES = r"X(z) = \sum_{r=1}^%s \sum_{k=1}^%s \sum_{i=1}^N f_{(i,k,r)}(z)"
RECURRENCE = (
    r"X_n = \begin{cases} X_{n-1} %s + A_n & X_{n-1} \ge 1 \\ A_n + B_n %s & \text{otherwise} \end{cases}"
)
BRANCHES = (
    r"\max\{\U - y, 0\} = \begin{cases} \U - y & \text{if } y < \U \\ %s & \text{otherwise} \end{cases}"
)
FAILED = r"P(J_{n+1} = (j,l,r) \mid E_r^{%s}) = P(J_{n+1} = (j,l,r) \mid E_r^{%s})"
ROWS = r"\pi_{(i,k,r)} &= P_{(i,k,r)}, & i = 1, \\ %s, & i \ge 2."


@pytest.fixture
def judged(tmp_path):
    """The first of some displays, which have ;; between them."""

    def first(text):
        displays = (rf"\begin{{align}} {x} \end{{align}}" for x in text.split(";;"))
        (tmp_path / "paper.tex").write_text("\n".join([MACROS, *displays]), encoding="utf-8")
        report = verify_file(tmp_path / "paper.tex", 2)
        report.save(tmp_path / "report.html")
        return report[0]

    return first


@pytest.mark.parametrize(
    "text",
    [
        # Spellings.
        r"\sum\nolimits_k \Q \bm{1}_{\{\U > y\}} = \operatorname{P}\bigl(T_{i,r} > y\bigr)",
        r"\sum_{k'=1}^M \sum_{r^\prime=1}^R p_{r'} p_{(i,k',r')} \stackrel{(2)}{=} \sum_{\nu \le R} p_\nu",
        r"\underbrace{\sum_{m<j} 1}_{\text{a count}} = \textcolor{red}{j} - 1",
        r"\tilde G_{1,k,r}(s;y) = p_r p_{1,k,r} e^{-s\Delta_r - q (u_{1,k,r} - y)_+}",
        r"\int_0^\infty dt\, q e^{-qt} = 1",
        r"\begin{alignedat}[t]{2} \sum_k \Q &= 1 \end{alignedat}",
        r"\sum_k \Q &= 1 && \text{(a law)} \\ &= \sum_r p_r",
        r"|y - t| \cdot 1 = \left\{\begin{array}{ll} y - t, & y > t, \\ t - y, & y \le t. \end{array}\right.",
        r"\E[(T_{(i,r)} - \E[T_{(i,r)}])^2] = \E[T_{(i,r)}^2] - \E[T_{(i,r)}]^2",
        r"\MoveEqLeft[2] \sum_k \Q &= 1 \displaybreak[0] \\ &= \sum_r p_r \quad \text{always}",
        r"\prod_{m=1}^N \sum_{k_m=1}^M p_{(m,k_m,r)} = 1 \quad \text{(2.1)}",
        # The author's letters.
        r"S_1 + S_2 = 1 ;; S_1 = \frac{s}{s+q}, \quad S_2 = \frac{q}{s+q}",
        r"\int_0^\infty w \, dy = \frac1q ;; w = e^{-qy}",
        r"\E[w_m] = \sum_k p_{(m,k,r)} e^{-q u_{(m,k,r)}} ;; w_i = e^{-q T_{(i,r)}}",
        rf"h(0) = 1 ;; h(s) := \kappa^2 ;; {KAPPA}",
        rf"\sum_{{s=1}}^R p_s \kappa = \frac{{q}}{{q+s}} ;; {KAPPA}",
        r"\kappa = 1 - \frac{s}{s+q} ;; \kappa := \frac{q}{s+q}",
        r"2w = 2|y - t|, \quad y > t ;; w = y - t, \quad y > t",
        r"\sum_{m=2}^N w_m = (N - 1) q ;; w_j = q, \quad j = 2, \dots, N",
        r"\frac{1 - z}{1 - z} \sqrt{y - t}^2 = y - t",
        # What cancels has a value, and every index keeps within its range.
        r"\int_0^\infty e^{-qt} dt - \int_0^\infty e^{-qt} dt = 0",
        r"\sum_{k \ne l}^M \frac{\U - u_{(i,l,r)}}{\U - u_{(i,l,r)}} = M - 1",
        r"\sum_{i=1}^{N-1} (u_{(i+1,k,r)} - \U) = u_{(N,k,r)} - u_{(1,k,r)}",
        r"\sum_{i=1}^N \sum_{m=1}^{i-1} \sum_k p_{(m,k,r)} = \sum_{i=1}^N (i - 1)",
        r"\sum_k p_{(i-j,k,r)} = \sum_k p_{(N+1-i,k,3)}",
        r"\sum_k p_{(i+1,k,r)} = 1, \quad i = 1, \dots, N - 1",
        r"\sum_k p_{(i+1,k,r)} = 1, \quad 1 \le i < N",
        # Side conditions.
        r"\sum_k \Q = 1, \quad -1 \le z \le 1",
        r"|y - t| = y - t \text{ provided that } y > t",
        BRANCHES % "0",
        ROWS % r"P_{(i,k,r)} &= e^{-q\U}",
        r"\tilde G_{(1,k,r)}(s,y) = p_r p_{(1,k,r)} e^{-s\Delta_r} \text{ if } u_{(1,k,r)} - y \le 0",
        r"\tilde G_{(1,k,r)}(s,y) = p_r p_{(1,k,r)} e^{-q u_{(1,k,r)}}, \quad s = 0,\ y = 0,\ q > 0",
        r"\I{i > 2} \I{j > 2} = 1, \quad i, j = 3, 4, \dots, N",
    ],
)
def test_what_is_true_is_proved(judged, text):
    assert judged(text).verdict == "proved"


@pytest.mark.parametrize(
    "text",
    [
        # A divisor that the prover brings in itself may be 0.
        r"\prod_{k=2}^M \I{\U > y} = \I{u_{(i,1,r)} > y} \prod_{k=2}^M \I{\U > y}",
        r"(\I{\U > y})^{j-3} = (\I{\U > y})^{j-2}, \quad j \ge 3",
        r"\I{y \ge t} \int_0^1 e^{(t-y)x} dx = \I{y > t} \int_0^1 e^{(t-y)x} dx",
        # A letter that is bound hides another, or is hidden in a definition.
        r"\sum_{k=1}^M \sum_{\substack{k=1 \\ k \neq l}}^M \Q = M - 1",
        r"\int_0^1 w \, dy = w ;; w = e^{-qy}",
        rf"h(0) = \kappa^2 ;; h(s) := \kappa^2 ;; {KAPPA}",
        r"\E[w^2] = \E[w]^2 ;; w = e^{-q T_{(m,r)}}",
        # A variable may be negative.
        r"\int_0^{-1} \sqrt{x^2} dx = \frac12",
        r"h(-1) = -1 ;; h(t) = \sqrt{t^2}",
        # One size in the place of another.
        ALL_TYPES % ("M", "M"),
        ALL_TYPES % ("R", "2"),
        r"\prod_{k=1}^M \prod_{r=1}^R \Q = 1",
        r"\sum_{k=1}^{M^2} 1 = M",
        # A condition is for its own row.
        ROWS % r"\pi_{(i,k,r)} &= P_{(1,k,r)}",
        BRANCHES % "y",
        r"P_{(i,k,r)} = e^{-q u_{(2,k,r)}} \quad \text{for } 2 \le i \le N",
        r"\sum_k \Q &= 1 \\ \intertext{and so} &= 2",
        r"\sum_k \Q = 2 \quad \forall (i,r),\ \mathrm{Re}(s) > 0",
        # What is printed counts, and what is layout does not.
        r"2y = 2y \textcolor{red}{+1}",
        r"0 = q \displaybreak[0]",
        r"h(y)_+ = -y ;; h(y) = -y",
        r"\E[y - T_{(i,r)}]_+ = y - \E[T_{(i,r)}]",
        r"1\{y > t\}^0 = \I{y > t}",
        # These define nothing.
        r"q = 2q",
        r"p_r = \frac{s}{s+q}",
        r"\frac{p_r \Q}{\Q} = 2",
        r"e = 3",
        RECURRENCE % ("", "- 1"),
        RECURRENCE % ("- 1", ""),
    ],
)
def test_a_slip_is_refuted(judged, text):
    assert judged(text).verdict == "refuted"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (r"2 p_r = p_r {1 + 1}", "not printed"),
        (r"\int_0^1 P_{(2,k,r)} dq = P_{(2,k,r)}", "variable of integration"),
        (r"\sum_{N=1}^3 c_{(k,r,r)} = 3 c_{(k,r,r)}", "cannot be the index"),
        (r"C(2q) = C(q) ;; C(q) = 1/g", "the model's own q"),
        (r"\prod_{m=2}^{j-1} \E[T_{(m-2,r)}] = \prod_{m=2}^{j-1} \E[T_{(m,r)}]", "runs below 1"),
        (r"\int_0^1 2^x dx = 1", "no point"),
        (r"h(e) \cdot 1 = 3 ;; h(a) = \sum_{k=1}^a k", "whole numbers"),
        (r"\sum_k p_{ikr} = 1", "need commas"),
        (r"\sum_k \Q = 1 . q", "part of the equation"),
        (r"\sum_k \Q = 1,5", "part of the equation"),
        (r"\prod_{k=1}^M \Q \cdot \Q = \prod_{k=1}^M \Q^2", "belong to the product"),
        (r"|y - t| &= y - t \\ 2y &= y + y, \quad y > t", "of another row"),
        (r"\sum_k \Q &= 1, \\ &+ q", "part of the equation"),
        (r"X'(z) = 1", r"\prime"),
        # Upright text that is part of the formula.
        (r"2y = 2y \operatorname{erf}(q)", "erf"),
        (r"\text{sin}(2y) = 2y", "sin"),
        (r"\mathrm{e^{-q}} qy = qy", "cannot read"),
        (r"qy = qy \text{ + 1}", "cannot read"),
        (r"\sum_k \Q = 1 \\ \mathrm{cap} = 1", "cap"),
        # Conditions that ask nothing, or something else.
        (r"\sum_k \Q = 2, \quad y < 0", "meets its conditions"),
        (r"\I{j > 1} \cdot 2 = 1, \quad j < 2", "meets its conditions"),
        (r"2s = s, \quad s = 1 \text{ and } s = 0", "two values"),
        (r"2s = s \text{ for } s = 0 \text{ or } 1", "cannot be used"),
        (r"|y - t| = y - t \text{ unless } y > t", "cannot be used"),
        # Scripts and factors that have no meaning here.
        (r"I q = 1", "needs an event"),
        (r"\E^2[T_{(i,r)}]^2 = \E[T_{(i,r)}]^2", "scripts"),
        (r"X^{(1)}(z) = X(z)", "may be a power"),
        (r"X^{-1}(z) X(z) = 1", "inverse"),
        (r"\E[e^{-s G_r^{(n)}}] = \tilde G(s)", "of G"),
        (FAILED % ("c", "(n)"), "no event"),
        (FAILED % ("(n-1)", "(n)"), "no event"),
        # What is printed as something else.
        (r"{qy}^2 = q^2 y^2", "not printed"),
        (r"2 \frac12 q = q", "one number"),
        (r"0,5 q = 5q", "part of the equation"),
        (r"2qy = \begin{cases} 2, qy & y > t \end{cases}", "cannot read"),
        (r"\E(T_{(i,r)} - y)^+ = \sum_k \Q (\U - y)^+", "two readings"),
        # A letter where its definition does not hold.
        (r"2w = 2y - 2t ;; w = y - t, \quad y > t", "beside its definition"),
        (r"\sum_{m=1}^N w_m = Nq ;; w_j = q, \quad j \ge 2", "beside its definition"),
        (r"w_1 = 1 ;; w_j = q, \quad j \ge 2", "beside its definition"),
        (r"2w = 2q ;; w = q, \quad s = 0", "beside its definition"),
        (r"h(2t) = 1, \quad y < t ;; h(y) = w ;; w = 1, \quad y < t", "beside its definition"),
        # What has a value nowhere.
        (r"\frac{w}{w} = 1 ;; w = \sum_r p_r - 1", "has a value"),
        (r"h(0) = 1 ;; h(s) = \frac{s}{s}", "has a value"),
        (r"\frac{(y - t)^+}{(y - t)^+} = 1, \quad y < t", "has a value"),
        (r"e^{\ln(-y - t)} = -y - t", "has a value"),
        (r"P_{(0,k,r)} = e^{-q u_{(0,k,r)}}", "runs below 1"),
        (r"\sum_{k=0}^M \Q = 1 + p_{(i,0,r)}", "runs below 1"),
        (r"\frac{1}{1/(\sum_r p_r - 1)} = 0", "has a value"),
        (r"(\sum_r p_r - 1)^{-j} (\sum_r p_r - 1)^j = 1", "has a value"),
        (r"\E[y \mid y < 0] = y", "has a value"),
        (r"X(2) = \sum_i \sum_k \sum_r f_{(i,k,r)}(2)", "unit disk"),
        # A term of a sum, an integral or a mean has no value.
        (r"\sum_{k=1}^M \frac{(k - 1) \Q}{k - 1} = 1", "has a value"),
        (r"\int_0^1 \sqrt{-1 - x}^2 dx = -3/2", "has a value"),
        (r"\E[\frac{w}{w}] = 1 ;; w = T_{(i,r)} - u_{(i,1,r)}", "has a value"),
        # What has no value, and cancels.
        (rf"{GROWING} - {GROWING} = 0", "diverges"),
        (rf"2w = 0 ;; w = {GROWING} - {GROWING}", "diverges"),
        (rf"\sum_{{k=1}}^M \Q (1 + 0 \cdot {GROWING}) = 1", "diverges"),
        (r"h(-q) - h(-q) = 0 ;; h(s) = \int_0^\infty e^{-st} dt", "diverges"),
        (r"s \int_0^\infty e^{-st} dt = 0, \quad s = 0", "diverges"),
        (r"\int_0^\infty e^{(s-q)t} dt = \frac{1}{q - s}", "diverges"),
        (r"\int_0^1 \frac1x dx - \int_0^1 \frac1x dx = 0", "at no point"),
        (r"\sum_{k=1}^\infty k - \sum_{k=1}^\infty k = 0", "infty"),
        (r"\zeta - \zeta = 0", "zeta"),
        (r"T_{(i,r)} - T_{(i,r)} = 0", "random"),
        (r"0 \cdot p_0 = 0", "runs below 1"),
        # An index past its size.
        (r"P_{(N+1,k,r)} = e^{-q u_{(N+1,k,r)}}", "runs past N"),
        (r"\sum_{k=1}^{M+1} \Q = 1 + p_{(i,M+1,r)}", "runs past M"),
        (r"\sum_{i=2}^N \sum_k p_{(i+1,k,r)} = N - 1", "runs past N"),
        (r"\sum_{i=1}^M \sum_k \Q = M", "runs past N"),
        (r"\sum_k w_{k,R+1} = 1 ;; w_{k,r} = \Q", "runs past R"),
        (r"\E[T_{(2N,r)} - T_{(2N,r)}] = 0", "runs past N"),
        # A range that is wider than the model's.
        (r"\sum_k p_{(i+1,k,r)} = 1, \quad i = 1, \dots, N", "runs past N"),
        (r"\sum_k p_{(i+1,k,r)} = 1, \quad 1 \le i \le N", "runs past N"),
        (r"\sum_k p_{(i+1,k,r)} = 1, \quad i \ge N", "runs past N"),
        (r"\sum_k \Q = 1, \quad i \ge 0", "runs below 1"),
        (r"\max(y, 0) = y, \quad y < 0", "meets its conditions"),
        (r"\max(t, 0) = t, \quad t \in \mathbb{R}", "is wider"),
        (r"\sqrt{y^2} = y, \quad y = -1", "is wider"),
        (r"\int_0^\infty q e^{-qt} dt = 1, \quad q \ge 0", "is wider"),
        # A letter that is not what it seems.
        (r"\lim_{n \to \infty} p_n = p_n", "number of a driver"),
        (r"\sum_{m=1}^N u_{(1,k_m,r)} = N u_{(1,k_m,r)}", "another index"),
        (r"\int_0^1 e \, de = e", "Euler"),
        (r"h(1/2) = 1 ;; h(a) = (-1)^{2a}", "whole or positive"),
        (r"h(-1) = -1 ;; h(q) = \sqrt{q^2}", "whole or positive"),
    ],
)
def test_what_has_no_one_meaning_is_undecided(judged, text, cause):
    found = judged(text)
    assert (found.verdict, cause in found.remark) == ("undecided", True)


def test_an_equation_takes_the_range_of_a_letter_that_starts_at_the_second_attempt(judged):
    found = judged(r"2 w_j = 2q ;; w_j = q, \quad j \ge 2")
    assert (found.verdict, found.holds_for) == ("proved", "j ≥ 2")


def test_zero_over_zero_is_no_counterexample(judged):
    assert judged(r"\frac{k - 1}{k^2 - 1} \sum_{l=1}^k l = \frac{k}{2}").verdict == "confirmed"


def test_an_integral_may_diverge_outside_the_conditions(judged):
    assert judged(r"\int_0^\infty e^{(s-q)t} dt = \frac{1}{q - s}, \quad s < q").verdict.holds


def test_an_upper_end_in_the_display_is_used(judged):
    found = judged(r"2 \cdot \I{j < N} = 2, \quad j = 1, \dots, N - 1")
    assert found.verdict.holds
    assert "own conditions" in str(found)


@pytest.mark.parametrize(
    ("text", "is_warned"),
    [
        (RECURRENCE % ("- 1", "- 1"), False),
        (r"h(a) = e^{-a}", False),
        (r"\bar u_{(i,k,r)} := -\Delta_r + \U", False),
        (r"\bar u_{(i,k,r)} := \Delta_r + \U", True),
    ],
)
def test_a_definition_is_remarked_on_only_if_it_changes_a_letter_of_the_paper(judged, text, is_warned):
    found = judged(text)
    assert (found.verdict, bool(found.remark)) == ("definition", is_warned)


def test_the_search_stops_within_a_sum(judged, monkeypatch):
    monkeypatch.setattr(search, "_SECONDS", 0.1)
    assert "the time ran out" in judged(r"\sum_{k=1}^{10^{12}} k = 1").remark
