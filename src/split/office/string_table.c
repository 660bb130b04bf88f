#include "split/office/string_table.h"

mlss_status string_from(strings *s, const node *element, string *out) {
    static const styles none;
    prose *p = &s->prose;
    p->styles = &none;
    p->formatting = &s->formatting;
    prose_start(p);
    s->formatting.size = 0;
    const node *only = element->first == element->last ? element->first : NULL;
    if (only != NULL && element->attribute_count == 0 && node_is(only, NS_SHEET, "t") &&
        node_text(only) != NULL &&
        only->attribute_count == (node_attribute(only, NS_XML, "space") != NULL)) {
        if (only->first != NULL) {
            prose_add_piece(p, only->first, 0);
        }
    } else {
        write_attributes(&s->formatting, element, NULL);
        buf_u8(&s->formatting, 0);
        EACH_CHILD(child, element) {
            TRY(prose_add(p, child, 0));
        }
    }
    *out = (string){buf_view(&p->text), buf_view(&p->shown), buf_view(&s->formatting)};
    return p->text.failed || p->shown.failed || s->formatting.failed ? fail_memory() : MLSS_OK;
}

static mlss_status take_string(void *arg, const node *n, bool *take) {
    strings *s = arg;
    *take = n->parent == s->tree.root && node_is(n, NS_SHEET, "si");
    if (!*take) {
        bool stray =
            n->parent == s->tree.root ? !node_is(n, NS_SHEET, "extLst") : same_text(n->local, "si");
        zip_irregular(&s->package->zip, stray, "a shared string is out of place");
        return MLSS_OK;
    }
    string read;
    TRY(string_from(s, n, &read));
    if (s->table.size + s->starts.size + read.text.size > 2 * MAX_HELD_SIZE) {
        return fail(MLSS_E_LIMIT, "its strings take more than %d MiB", (int)(MAX_HELD_SIZE >> 19));
    }
    buf_add(&s->starts, &(uint32_t){(uint32_t)s->table.size}, sizeof(uint32_t));
    buf_u8(&s->used, false);
    buf_string(&s->table, read.text);
    buf_string(&s->table, read.formatting);
    buf_string(&s->table, span_equal(read.shown, read.text) ? (span){0} : read.shown);
    return s->table.failed || s->starts.failed || s->used.failed ? fail_memory() : MLSS_OK;
}

mlss_status strings_read(strings *s) {
    if (s->part == NULL) {
        return MLSS_OK;
    }
    s->part->done = true;
    return markup_read(&s->tree, &s->package->zip, s->part->member, take_string, s);
}

static string string_at(const strings *s, size_t index) {
    cursor c = cursor_on(buf_view(&s->table));
    (void)cursor_take(&c, BUF_ITEMS(uint32_t, &s->starts)[index]);
    string found;
    found.text = cursor_string(&c);
    found.formatting = cursor_string(&c);
    found.shown = cursor_string(&c);
    found.shown = found.shown.size > 0 ? found.shown : found.text;
    return found;
}

bool string_shared(strings *s, const char *number, string *out) {
    uint32_t index = 0;
    if (!read_count(number, &index) || index >= s->used.size ||
        (number[0] == '0' && number[1] != 0)) {
        return false;
    }
    s->used.data[index] = true;
    *out = string_at(s, index);
    return true;
}

/* A count that is too low makes some programs stop early. */
static bool is_needless(const strings *s, const attribute *a) {
    uint32_t count = 0;
    return a->space == NS_NONE && read_count(a->value, &count) &&
           (same_text(a->local, "count") ||
            (same_text(a->local, "uniqueCount") && count >= s->used.size));
}

static mlss_status write_rest(strings *s, stream *rest) {
    buf *out = &rest->bytes;
    const node *root = s->tree.root;
    buf_string(out, s->part->name);
    EACH_CHILD(n, &s->tree.top) {
        if (n != root) {
            write_node(out, n);
        }
    }
    buf_u8(out, NODE_ELEMENT);
    write_word(out, root->name);
    for (size_t k = 0; k < root->attribute_count; k++) {
        if (!is_needless(s, &root->attributes[k])) {
            write_word(out, root->attributes[k].name);
            write_word(out, root->attributes[k].value);
        }
    }
    buf_u8(out, 0);
    EACH_CHILD(n, root) {
        if (n->kind != NODE_TAKEN && !node_is_blank(n)) {
            write_node(out, n);
        }
    }
    buf_u8(out, NODE_END);
    for (size_t k = 0; k < s->used.size; k++) {
        if (!s->used.data[k]) {
            buf_string(out, string_at(s, k).text);
            buf_string(out, string_at(s, k).formatting);
            TRY(stream_settle(s->package, rest));
        }
    }
    return MLSS_OK;
}

mlss_status strings_give_rest(strings *s) {
    stream rest = {0};
    s->package->label.size = 0;
    buf_text(&s->package->label, "unused shared strings");
    mlss_status status = s->part != NULL ? write_rest(s, &rest) : MLSS_OK;
    status = status == MLSS_OK ? stream_give(s->package, &rest, 'U', span_text("")) : status;
    buf_free(&rest.bytes);
    return status;
}

void strings_free(strings *s) {
    prose_free(&s->prose);
    markup_free(&s->tree);
    buf_free(&s->formatting);
    buf_free(&s->table);
    buf_free(&s->starts);
    buf_free(&s->used);
}
