/* The paths that an appearance may have: a background, borders, and the bands of a list box. */
#include "split/pdf/painter.h"

static bool add_segment(painter *a, point to) {
    if (a->segments == MAX_SEGMENTS) {
        return false;
    }
    a->path[a->segments][0] = a->at;
    a->path[a->segments++][1] = a->at = to;
    return true;
}

static bool close_path(painter *a) {
    return (a->at.x == a->start.x && a->at.y == a->start.y) || add_segment(a, a->start);
}

static bool is_in_corner(const painter *a, point at, double reach) {
    return MIN(at.x, a->width - at.x) + reach <= a->margin &&
           MIN(at.y, a->height - at.y) + reach <= a->margin;
}

/* A border runs from corner to corner, so that no piece of it can pass for a point or a sign.
 * Text must then keep clear of it. */
static bool take_edge(painter *a, const point *s, double reach) {
    bool left[] = {s[0].x < a->width / 2, s[1].x < a->width / 2};
    bool low[] = {s[0].y < a->height / 2, s[1].y < a->height / 2};
    if (!is_in_corner(a, s[0], reach) || !is_in_corner(a, s[1], reach) ||
        (left[0] != left[1] && low[0] != low[1])) {
        return false;
    }
    if (low[0] != low[1] && left[0]) {
        a->low.x = MAX(a->low.x, MAX(s[0].x, s[1].x) + reach);
    } else if (low[0] != low[1]) {
        a->high.x = MIN(a->high.x, MIN(s[0].x, s[1].x) - reach);
    } else if (left[0] != left[1] && low[0]) {
        a->low.y = MAX(a->low.y, MAX(s[0].y, s[1].y) + reach);
    } else if (left[0] != left[1]) {
        a->high.y = MIN(a->high.y, MIN(s[0].y, s[1].y) - reach);
    }
    return true;
}

/* A line between two cells of a comb. */
static bool is_divider(const painter *a, const point *s) {
    double cells = (double)pdf_integer(a->j->p, a->field->entries[KEY_MAXLEN], 0);
    if (!a->comb || cells < 2 || a->width < cells || s[0].x < 0 || s[0].x > a->width) {
        return false;
    }
    double nearest = (double)(int64_t)(s[0].x * cells / a->width + 0.5) * a->width / cells;
    return distance(s[0].x, s[1].x) < 0.01 && distance(s[0].x, nearest) <= a->margin &&
           distance(s[0].y, s[1].y) >= a->height - 2 * a->margin && a->now.line_width <= a->margin;
}

static bool keeps_to_edges(painter *a, bool stroked) {
    for (size_t k = 0; k < a->segments; k++) {
        if (!take_edge(a, a->path[k], stroked ? a->now.line_width / 2 : 0) &&
            !(stroked && is_divider(a, a->path[k]))) {
            return false;
        }
    }
    return true;
}

/* How often the path winds around the box's centre. */
static int winding(const painter *a, size_t from) {
    point centre = {a->width / 2, a->height / 2};
    int turns = 0;
    for (size_t k = from; k < a->segments; k++) {
        point s = a->path[k][0];
        point t = a->path[k][1];
        if ((s.y <= centre.y) != (t.y <= centre.y) &&
            s.x + (centre.y - s.y) * (t.x - s.x) / (t.y - s.y) > centre.x) {
            turns += t.y > s.y ? 1 : -1;
        }
    }
    return turns;
}

static bool is_background(const painter *a) {
    pdf *p = a->j->p;
    const pdf_value *given = pdf_get(p, pdf_get(p, &a->widget->value, "MK"), "BG");
    size_t count = pdf_count(p, given);
    double v[4] = {1};
    bool stated = (count == 1 || count == 3 || count == 4) && pdf_read_numbers(p, given, v, count);
    colour wanted = colour_of(v, stated ? count : 1);
    return is_like(a->now.fill, wanted) && (stated || !is_like(wanted, a->ink));
}

static bool add_band(painter *a) {
    if (!a->list || a->segments != 4 || a->band_count == MAX_BANDS) {
        return false;
    }
    point one = a->path[0][0];
    point other = a->path[2][0];
    for (size_t k = 0; k < 4; k++) {
        if (a->path[k][0].x != a->path[k][1].x && a->path[k][0].y != a->path[k][1].y) {
            return false;
        }
    }
    a->bands[a->band_count++] =
        (band){MIN(one.y, other.y), MAX(one.y, other.y), a->now.fill, false};
    return MIN(one.x, other.x) <= a->margin && MAX(one.x, other.x) >= a->width - a->margin;
}

static bool may_fill(painter *a) {
    return !a->unclosed &&
           ((keeps_to_edges(a, false) && (winding(a, 0) == 0 || is_background(a))) || add_band(a));
}

static bool may_clip(painter *a) {
    int turns = winding(a, 0);
    return !a->unclosed && keeps_to_edges(a, false) && winding(a, a->leftover) % 2 != 0 &&
           (a->even_odd ? turns % 2 : turns) != 0;
}

static const char *paint(painter *a, const operation *op) {
    bool filled = is(op, "f F f* B B* b b*", "");
    bool stroked = is(op, "S s B B* b b*", "");
    bool sound = !(filled || a->clips || is(op, "s", "")) || close_path(a);
    if (a->segments > 0 && (filled || stroked)) {
        sound = sound && a->size == 0 && a->leftover == 0 &&
                (!stroked || keeps_to_edges(a, true)) && (!filled || may_fill(a));
    }
    const char *fault = !sound ? DRAWS : a->clips && !may_clip(a) ? HIDES : NULL;
    a->segments = a->subpaths = a->leftover = 0;
    a->start = a->at;
    a->clips = a->unclosed = false;
    return fault;
}

static bool start_subpath(painter *a, double x, double y) {
    a->unclosed |= a->at.x != a->start.x || a->at.y != a->start.y;
    a->start = a->at = apply(a->now.ctm, x, y);
    return ++a->subpaths > 0;
}

const char *path_do(painter *a, const operation *op) {
    const double *v = op->v;
    matrix m = a->now.ctm;
    bool sound = false;
    if (is(op, "m", "nn")) {
        sound = start_subpath(a, v[0], v[1]);
    } else if (is(op, "l", "nn")) {
        sound = a->subpaths > 0 && add_segment(a, apply(m, v[0], v[1]));
    } else if (is(op, "re", "nnnn")) {
        sound = start_subpath(a, v[0], v[1]) && add_segment(a, apply(m, v[0] + v[2], v[1])) &&
                add_segment(a, apply(m, v[0] + v[2], v[1] + v[3])) &&
                add_segment(a, apply(m, v[0], v[1] + v[3])) && close_path(a);
    } else if (is(op, "h", "")) {
        sound = close_path(a);
    } else if (is(op, "W W*", "")) {
        sound = !a->clips;
        a->clips = true;
        a->even_odd = is(op, "W*", "");
    } else if (is(op, "n f F f* S s B B* b b*", "")) {
        return paint(a, op);
    }
    return sound ? NULL : DRAWS;
}
