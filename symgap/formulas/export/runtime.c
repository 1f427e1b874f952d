#ifndef SYMGAP_GENERAL_FORMULAS
#define SYMGAP_GENERAL_FORMULAS
#include <complex.h>
#include <stdlib.h>
#include <string.h>

/* A value is a number, or else a matrix with its entries by rows. A number that is added to a matrix stands
   for that multiple of the identity. Each function frees the matrices that it is given. */
typedef double complex number;
typedef struct { int height, width; number x, *entries; } value;

/* A defined quantity is computed once for each list of arguments. */
typedef struct { number parts[8]; } key;
typedef struct memo { key of; value is; struct memo *same_bucket, *earlier; } memo;
enum { BUCKETS = 1 << 16 };

typedef struct {
    double s, z, q, t_m, phi, lam;
    const double *D0, *D1, *b, *p, *Delta, *u, *pgap;
    int N, M, R, J, phases;
    double noise;
    long roundings;
    memo **buckets, *latest;
} state;

static inline value num(number x) { return (value) {0, 0, x, NULL}; }

static inline value zeros(int height, int width)
{
    number *entries = calloc((size_t) height * (size_t) width, sizeof *entries);
    return entries ? (value) {height, width, 0, entries} : num(NAN);
}

static inline number at(value a, int row, int column)
{
    if (!a.entries) return row == column ? a.x : 0;
    return row < a.height && column < a.width ? a.entries[row * a.width + column] : 0;
}

#define EACH(a) for (int row = 0; row < (a).height; row++) for (int column = 0; column < (a).width; column++)
#define HERE(a) (a).entries[row * (a).width + column]

static inline value copy(value a)
{
    value c = a.entries ? zeros(a.height, a.width) : a;
    EACH(c) HERE(c) = HERE(a);
    return c;
}

static inline value square(const double *entries, int size)
{
    value c = zeros(size, size);
    EACH(c) HERE(c) = entries[row * size + column];
    return c;
}

static inline value ones(state *S)
{
    value c = zeros(S->phases, 1);
    EACH(c) HERE(c) = 1;
    return c;
}

/* 1 in the first pass. In the second it is off by about 50 roundings, irregularly, so that errors do not cancel. */
static inline double disturbance(state *S)
{
    long k = S->roundings++ % 199;
    return 1 + S->noise * (k * k % 199 * 61 % 199 - 99.5);
}

static inline value add(state *S, value a, value b)
{
    if (!a.entries && !b.entries) return num((a.x + b.x) * disturbance(S));
    value c = zeros(a.height > b.height ? a.height : b.height, a.width > b.width ? a.width : b.width);
    EACH(c) HERE(c) = (at(a, row, column) + at(b, row, column)) * disturbance(S);
    free(a.entries), free(b.entries);
    return c;
}

static inline value mul(value a, value b)
{
    if (!a.entries || !b.entries) {
        value c = a.entries ? a : b;
        number factor = a.entries ? b.x : a.x;
        EACH(c) HERE(c) *= factor;
        c.x *= factor;
        return c;
    }
    value c = zeros(a.height, b.width);
    EACH(c) for (int k = 0; k < a.width; k++) HERE(c) += at(a, row, k) * at(b, k, column);
    free(a.entries), free(b.entries);
    if (c.height != 1 || c.width != 1) return c;
    number x = c.entries[0];
    free(c.entries);
    return num(x);
}

/* Gauss and Jordan's elimination, with the largest pivot of each column. */
static inline value inverse(value a)
{
    if (!a.entries) return num(1 / a.x);
    int size = a.height;
    value c = zeros(size, size);
    EACH(c) HERE(c) = row == column;
    for (int k = 0; k < c.height; k++) {
        int best = k;
        for (int row = k; row < size; row++) if (cabs(at(a, row, k)) > cabs(at(a, best, k))) best = row;
        number pivot = at(a, best, k);
        for (int side = 0; side < 2; side++) for (int column = 0; column < size; column++) {
            number *entries = (side ? a : c).entries + column, kept = entries[best * size];
            entries[best * size] = entries[k * size];
            entries[k * size] = kept / pivot;
        }
        for (int row = 0; row < size; row++) {
            number factor = row == k ? 0 : at(a, row, k);
            for (int column = 0; column < size; column++) {
                HERE(a) -= factor * at(a, k, column);
                HERE(c) -= factor * at(c, k, column);
            }
        }
    }
    free(a.entries);
    return c;
}

static inline value power(value a, int exponent)
{
    value c = num(1);
    if (exponent < 0) a = inverse(a), exponent = -exponent;
    while (exponent--) c = mul(c, copy(a));
    free(a.entries);
    return c;
}

/* For a matrix: Taylor's series of a small multiple, squared again and again. */
static inline value exponential(state *S, value a)
{
    if (!a.entries) return num(cexp(a.x) * disturbance(S));
    double size = 0;
    int halvings = 0;
    EACH(a) size += cabs(HERE(a));
    for (; size > 0.5 && halvings < 1100; size /= 2) halvings++;
    value c = num(1);
    for (int k = 16; k; k--) c = add(S, num(1), mul(mul(num(ldexp(1, -halvings) / k), copy(a)), c));
    while (halvings--) c = mul(copy(c), c);
    free(a.entries);
    return c;
}

static inline value transpose(value a)
{
    value c = a.entries ? zeros(a.width, a.height) : a;
    EACH(c) HERE(c) = at(a, column, row);
    free(a.entries);
    return c;
}

static inline value beside(state *S, value a, value b)
{
    int left = a.entries ? a.width : S->phases, height = a.height > b.height ? a.height : b.height;
    value c = zeros(height ? height : S->phases, left + (b.entries ? b.width : S->phases));
    EACH(c) HERE(c) = column < left ? at(a, row, column) : at(b, row, column - left);
    free(a.entries), free(b.entries);
    return c;
}

static inline value above(state *S, value a, value b) { return transpose(beside(S, transpose(a), transpose(b))); }

static inline value unit(int place, int length)
{
    value c = length > 1 ? zeros(length, 1) : num(1);
    EACH(c) HERE(c) = row == place - 1;
    return c;
}

/* An entry of a matrix, or with the column 0 of a vector. */
static inline value entry(value a, int row, int column)
{
    number x = column ? at(a, row - 1, column - 1) : a.height == 1 ? at(a, 0, row - 1) : at(a, row - 1, 0);
    free(a.entries);
    return num(x);
}

static inline value falling(int from, int steps)
{
    double x = 1;
    while (steps--) x *= from--;
    return num(x);
}

static inline value binomial(int n, int k) { return num(creal(falling(n, k).x) / creal(falling(k, k).x)); }
static inline value least(value a, value b) { return creal(a.x) <= creal(b.x) ? a : b; }
static inline value most(value a, value b) { return creal(a.x) >= creal(b.x) ? a : b; }
static inline value nonzero(value a) { return a.x == 0 ? num(1) : a; }

static inline memo **bucket(state *S, const key *of)
{
    unsigned char bytes[sizeof *of];
    unsigned long hash = 0;
    memcpy(bytes, of, sizeof bytes);
    for (size_t k = 0; k < sizeof bytes; k++) hash = (hash ^ bytes[k]) * 16777619 + (hash >> 15);
    return S->buckets + hash % BUCKETS;
}

static inline memo *recall(state *S, const key *of)
{
    memo *known = *bucket(S, of);
    while (known && memcmp(&known->of, of, sizeof *of)) known = known->same_bucket;
    return known;
}

static inline value remember(state *S, const key *of, value is)
{
    memo *made = malloc(sizeof *made), **first = bucket(S, of);
    if (!made) return is;
    *made = (memo) {*of, is, *first, S->latest};
    S->latest = *first = made;
    return copy(is);
}

static inline void forget_since(state *S, memo *mark)
{
    while (S->latest != mark) {
        memo *last = S->latest;
        *bucket(S, &last->of) = last->same_bucket, S->latest = last->earlier;
        free(last->is.entries), free(last);
    }
}

/* The point of (-1, 1) at which the equation turns negative, by bisection. */
static inline value root(state *S, value (*equation)(state *, value))
{
    double low = -1, high = 1;
    memo *mark = S->latest;
    for (int step = 0; step < 64; step++) {
        *(creal(equation(S, num((low + high) / 2)).x) > 0 ? &low : &high) = (low + high) / 2;
        forget_since(S, mark);
    }
    return num(low);
}

/* The row c with c*total = 1 that is the mean of c*function(z) round the unit circle. The mean is taken by the
   trapezoidal rule, with more and more points. One equation is spare, so they are solved by least squares. */
static inline value boundary(state *S, value (*function)(state *, value), value total)
{
    value before = num(NAN);
    memo *mark = S->latest;
    for (int points = 16; points <= 16384; points *= 2) {
        value system = num(1);
        for (int k = 0; k < points; k++) {
            value term = function(S, num(cexp(I * acos(-1) * (k + 0.5) / points)));
            /* The lower half of the circle gives the conjugates. */
            EACH(term) HERE(term) = creal(HERE(term));
            system = add(S, system, mul(num(-1.0 / points), term));
            forget_since(S, mark);
        }
        value normal = mul(copy(system), transpose(copy(system)));
        value c = mul(transpose(copy(total)), inverse(add(S, normal, mul(copy(total), transpose(copy(total))))));
        double change = 0, size = 0;
        EACH(c) change += cabs(HERE(c) - at(before, row, column)), size += cabs(HERE(c));
        free(before.entries), free(system.entries);
        before = c;
        if (change < 1e-9 * size) return free(total.entries), c;
    }
    free(before.entries), free(total.entries);
    return num(NAN);
}

static inline int is_law(const double *chances, int count, int stride)
{
    double total = 0;
    for (int k = 0; k < count; k++) total += chances[k * stride] >= 0 ? chances[k * stride] : NAN;
    return fabs(total - 1) < 1e-12;
}

/* Whether the inputs that the formula takes lie in its region. Those that it does not take are 1 or NULL. */
static inline int in_region(state *S, int short_gaps)
{
    double shortest = INFINITY, longest = 0;
    int holds = S->q > 0 && S->lam > 0 && S->t_m >= 0 && S->q * S->t_m < 1 && S->phi > 0 && S->phi <= 1;
    holds = holds && S->N >= 2 && S->M >= 1 && S->phases >= 1 && is_law(S->p, S->R, 1) && (!S->b || is_law(S->b, S->J, 1));
    for (int r = 0; holds && r < S->R; r++) {
        holds = S->Delta[r] > 0;
        for (int i = 0; S->u && i < S->N; i++) for (int k = 0; k < S->M; k++) {
            int place = (i * S->M + k) * S->R + r;
            holds = holds && (k || is_law(S->pgap + place, S->M, S->R));
            if (!(S->p[r] > 0 && S->pgap[place] > 0)) continue;
            holds = holds && S->u[place] >= S->Delta[r] && S->u[place] > S->t_m;
            longest = fmax(longest, S->u[place] - S->Delta[r]);
            if (!i) shortest = fmin(shortest, S->u[place]);
        }
    }
    for (int a = 0; S->D0 && a < S->phases; a++) {
        double excess = 0, rates = 0;
        for (int b = 0; b < S->phases; b++) {
            double silent = S->D0[a * S->phases + b], arriving = S->D1[a * S->phases + b];
            holds = holds && arriving >= 0 && (a == b || silent >= 0);
            excess += silent + arriving, rates += fabs(silent);
        }
        holds = holds && fabs(excess) <= 1e-12 * rates;
    }
    return holds && (short_gaps || shortest + 1e-12 >= longest);
}

/* The formula's value, if about six of its digits survive a disturbance of every sum and exponential. */
static inline double guarded(state *S, value (*formula)(state *))
{
    double values[2];
    if (!(S->buckets = calloc(BUCKETS, sizeof *S->buckets))) return NAN;
    for (int pass = 0; pass < 2; pass++) {
        S->noise = pass * 1e-16;
        value result = formula(S);
        values[pass] = result.entries ? NAN : creal(result.x);
        free(result.entries), forget_since(S, NULL);
    }
    free(S->buckets);
    return isfinite(values[0]) && fabs(values[1] - values[0]) <= 1e-6 * fabs(values[0]) ? values[0] : NAN;
}
#endif
