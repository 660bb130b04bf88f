"""docs/format/cff.md. Each construction returns t, and the rows of each column's ones."""

from itertools import islice, product
from math import comb, prod

from .field import field
from .wire import require


def varints(recipe, count):
    return [recipe.varint() for _ in range(count)]


def digits(j, radices):
    result = []
    for radix in radices:
        j, a = divmod(j, radix)
        result.append(radix - 1 - a if j % 2 else a)
    return result


def identity(recipe, n, d):
    return n, [[j] for j in range(n)]


def sperner(recipe, n, d):
    t, weight = varints(recipe, 2)
    require(d == 1 and 1 <= weight <= t <= 60 and comb(t, weight) >= n, "sperner's conditions")

    def column(j):
        for size in range(weight, 0, -1):
            row = max(c for c in range(t) if comb(c, size) <= j)
            j -= comb(row, size)
            yield row

    return t, [list(column(j)) for j in range(n)]


def pps(recipe, n, d):
    q, m = varints(recipe, 2)
    require(d < m <= q + 1 and q * q >= n, "pps's conditions")
    generator = [(1, 0)] + [(i - 1, 1) for i in range(1, m)]
    return m * q, linear_columns(q, generator, n)


def linear_columns(q, generator, n):
    words = (digits(j, [q] * len(generator[0])) for j in range(n))
    return [[i * q + field(q).dot(row, g) for i, row in enumerate(generator)] for g in words]


def pr(recipe, n, d):
    q, k, m = varints(recipe, 3)
    require(1 <= k <= 32 and 1 <= m <= 65535 and q**(k - 1) < n <= q**k, "pr's sizes")
    require(m * (q**k - 1) // (q - 1) <= 2**28, "pr's cost")
    generator = [[recipe.number(1 if q <= 256 else 2) for _ in range(k)] for _ in range(m)]
    require(max(map(max, generator)) < q, "pr's letters")
    for last in range(k):
        for g in product(range(q), repeat=last):
            zeros = sum(field(q).dot(row, (*g, 1)) == 0 for row in generator)
            require(d * zeros < m, "pr's distance")
    return m * q, linear_columns(q, generator, n)


def symbols(q, m, radices, n, d):
    """The Reed-Solomon symbols of n columns, by Lagrange's formula."""
    k, gf = len(radices), field(q)
    require(2 <= k <= min(q, 32) and d * (k - 1) < m <= q + 1, "rs's distance")
    require(all(1 <= r <= q for r in radices) and prod(radices) >= n, "rs's radices")

    def basis(a, x):
        value = 1
        for b in set(range(k)) - {a}:
            value = gf.mul(value, gf.div(1 if x == q else gf.sub(x, b), gf.sub(a, b)))
        return value

    generator = [[basis(a, x) for a in range(k)] for x in range(m)]
    return [[gf.dot(row, g) for row in generator] for g in (digits(j, radices) for j in range(n))]


def rs_columns(q, m, radices, n, d):
    layers = radices + [q] * (m - len(radices))
    starts = [sum(layers[:i]) for i in range(m)]
    return sum(layers), [[start + s for start, s in zip(starts, word)]
                         for word in symbols(q, m, radices, n, d)]


def rs(recipe, n, d):
    q, k, m = varints(recipe, 3)
    return rs_columns(q, m, varints(recipe, k), n, d)


def triples(t):
    g = t // 3

    def point(x, level):
        return 3 * x + level % 3

    for x in range(g if g % 2 else g // 2):
        yield [point(x, 0), point(x, 1), point(x, 2)]
    if g % 2 == 0:
        for x, level in product(range(g // 2), range(3)):
            yield [point(g // 2 + x, level), point(x, level + 1), 3 * g]
    for y in range(1, g):
        for x, level in product(range(y), range(3)):
            s = (x + y) % g
            z = s // 2 + (g + 1) // 2 if s % 2 else s // 2
            yield [point(x, level), point(y, level), point(z, level + 1)]


def steiner(recipe, n, d):
    t = recipe.varint()
    require(d <= 2 and 3 <= t <= 2**18 and t % 6 in (1, 3) and t * (t - 1) // 6 >= n,
            "steiner's conditions")
    return t, list(islice(triples(t), n))


def rs_extra(recipe, n, d):
    q, k, m = varints(recipe, 3)
    require(q > d and q**k < n <= q**k + m, "rs-extra's conditions")
    t, columns = rs_columns(q, m, [q] * k, q**k, d)
    for e in range(n - q**k):
        layer = m - 1 - e if e < m - k else e - (m - k)
        columns.append([layer * q + i for i in range(min(q, m))])
    return t, columns


def rs_nested(recipe, n, d):
    q, k, m = varints(recipe, 3)
    words = symbols(q, m, varints(recipe, k), n, d)
    name, u, inner = construct(recipe, q, d)
    weights = {len(column) for column in inner}
    require(name in ("sperner", "steiner", "rs", "rs-extra") and len(weights) == 1
            and max(weights) <= 64 and u < q <= 4096, "rs-nested's conditions")
    return m * u, [[i * u + v for i, s in enumerate(word) for v in inner[s]] for word in words]


CONSTRUCTIONS = dict(enumerate([identity, sperner, pps, pr, rs, steiner, rs_extra, rs_nested], 1))


def construct(recipe, n, d):
    build = CONSTRUCTIONS.get(recipe.varint())
    require(build, "an unknown construction")
    return (build.__name__.replace("_", "-"), *build(recipe, n, d))


class Matrix:
    """`rows` lists the columns of each row's ones, in rising order."""

    def __init__(self, n, d, recipe):
        require(n <= 2**30 and d >= 1, "n is at most 2^30, and d at least 1")
        self.n, self.d = n, d
        self.name, t, columns = construct(recipe, n, d)
        recipe.end()
        self.rows = [[] for _ in range(t)]
        for j, column in enumerate(columns):
            for i in column:
                self.rows[i].append(j)
