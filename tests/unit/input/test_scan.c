/* The scan gives the same digests however the bytes arrive, and wherever its windows end. */
#include "fixture.h"

#include "input/division.h"

#include <stdio.h>
#include <unistd.h>

#define WINDOW ((size_t)16384) /* with pieces of 1 byte */

typedef struct trickle {
    cursor rest;
    uint64_t seed;
} trickle;

static ptrdiff_t read_a_little(void *arg, void *buffer, size_t capacity) {
    trickle *t = arg;
    size_t size = 1 + random_below(&t->seed, 70000);
    span part = cursor_take(&t->rest, MIN(MIN(size, capacity), t->rest.rest.size));
    memcpy(buffer, part.data, part.size);
    return (ptrdiff_t)part.size;
}

static block_set cut(const char *split, const mlss_input *input, size_t piece, unsigned threads) {
    work w;
    hasher *h = NULL;
    split_spec spec = {0};
    work_init(&w, threads, NULL, NULL);
    assert_ok(hasher_open(NULL, &h));
    assert_ok(split_spec_parse(split, &spec));
    division s = {.input = input,
                  .spec = &spec,
                  .hasher = h,
                  .work = &w,
                  .piece_size = piece,
                  .verifying = true};
    assert_ok(source_open(&s.source, input));
    assert_ok(division_scan(&s, true, NULL));
    block_set blocks = s.blocks;
    s.blocks = (block_set){0};
    division_close(&s);
    split_spec_free(&spec);
    hasher_close(h);
    return blocks;
}

/* One window holds all of `data` when pieces are large, so that run has no seams. */
static void assert_no_seams(const char *split, span data, uint64_t *seed) {
    mlss_input memory = {.kind = INPUT_BUFFER, .data = data.data, .count = data.size};
    block_set whole = cut(split, &memory, (size_t)1 << 22, 1);
    assert_true(block_count(&whole) > 2);
    trickle t = {cursor_on(data), random_next(seed)};
    FILE *file = tmpfile();
    assert_int_equal(pwrite(fileno(file), data.data, data.size, 0), data.size);
    mlss_input inputs[] = {memory,
                           {.kind = INPUT_STREAM, .read = read_a_little, .arg = &t},
                           {.kind = INPUT_FD, .fd = fileno(file)}};
    for (unsigned k = 0; k < COUNT_OF(inputs); k++) {
        block_set seamed = cut(split, &inputs[k], 1, 1 + 2 * k);
        assert_true(span_equal(buf_view(&seamed.digests), buf_view(&whole.digests)));
        assert_true(span_equal(buf_view(&seamed.starts), buf_view(&whole.starts)));
        block_set_free(&seamed);
    }
    assert_int_equal(fclose(file), 0);
    block_set_free(&whole);
}

/* Short words and long runs, for more than the head that is read ahead. */
static buf awkward_text(uint64_t *seed) {
    static const char *const words[] = {
        "\n", "\r\n", "\r", "a", "ab", "aab", "\xF0\x9F\x98\x80", "\xE0\xA8\x8A", "\xED\xA0\x80z"};
    buf text = {0};
    while (text.size < AUTO_HEAD_SIZE / 2 + 8 * WINDOW) {
        const char *word = words[random_below(seed, COUNT_OF(words))];
        uint64_t repeats = random_below(seed, 20000) == 0 && *word != '\n' ? WINDOW : 1;
        for (; repeats > 0; repeats--) {
            buf_text(&text, word);
        }
    }
    return text;
}

static void lines_have_no_seams(void **state) {
    (void)state;
    uint64_t seed = 1;
    buf text = awkward_text(&seed);
    mlss_input memory = {.kind = INPUT_BUFFER, .data = text.data, .count = text.size};
    block_set plain = cut("lines", &memory, 1024, 2);
    for (text_encoding encoding = TEXT_8BIT; encoding <= TEXT_UTF16BE; encoding++) {
        buf raw = {0};
        text_encode(&raw, encoding, span_text("\xEF\xBB\xBF"));
        text_encode(&raw, encoding, buf_view(&text));
        assert_no_seams("lines", buf_view(&raw), &seed);
        memory = (mlss_input){.kind = INPUT_BUFFER, .data = raw.data, .count = raw.size};
        block_set encoded = cut("lines", &memory, 1024, 2);
        assert_int_equal(block_count(&encoded), block_count(&plain));
        block_set_free(&encoded);
        buf_free(&raw);
    }
    block_set_free(&plain);
    buf_free(&text);
}

static void the_parser_of_lines_agrees_with_the_cutter(void **state) {
    (void)state;
    uint64_t seed = 2;
    buf text = awkward_text(&seed);
    work w;
    hasher *h = NULL;
    work_init(&w, 1, NULL, NULL);
    assert_ok(hasher_open(NULL, &h));
    for (text_encoding encoding = TEXT_8BIT; encoding <= TEXT_UTF16BE; encoding++) {
        buf raw = {0};
        text_encode(&raw, encoding, span_text("\xEF\xBB\xBF"));
        text_encode(&raw, encoding, span_of(text.data, 50000));
        buf_u8(&raw, '\n'); /* in UTF-16, half a character */
        split_spec spec = {.splitter = &lines_splitter};
        reading r = {.spec = &spec, .doc.data = buf_view(&raw), .hasher = h, .work = &w};
        block_set parsed = {0};
        assert_ok(parse_blocks(&r, &parsed));
        mlss_input memory = {.kind = INPUT_BUFFER, .data = raw.data, .count = raw.size};
        block_set streamed = cut("lines", &memory, 1, 2);
        assert_true(span_equal(buf_view(&parsed.digests), buf_view(&streamed.digests)));
        block_set_free(&parsed);
        block_set_free(&streamed);
        buf_free(&raw);
    }
    hasher_close(h);
    buf_free(&text);
}

static void records_and_chunks_have_no_seams(void **state) {
    (void)state;
    static uint8_t data[AUTO_HEAD_SIZE + 6 * WINDOW];
    uint64_t seed = 3;
    random_fill(&seed, data, sizeof data);
    memset(data + 100000, 0, 5 * WINDOW);
    assert_no_seams("chunks:256", span_of(data, sizeof data), &seed);
    assert_no_seams("chunks:16K", span_of(data, sizeof data), &seed);
    for (size_t at = 0; at < sizeof data; at++) {
        data[at] = data[at] & 1 ? 'a' : 'b';
    }
    assert_no_seams("delimiter:abaab", span_of(data, sizeof data), &seed);
}

static mlss_signature *sign_file(FILE *file, const char *split) {
    mlss_input input = {.kind = INPUT_FD, .fd = fileno(file)};
    mlss_sign_options options = {.size = sizeof options, .split = split, .time = 1};
    mlss_signature *signature = NULL;
    assert_ok(mlss_sign(test_key(), &input, &options, &signature));
    return signature;
}

static void holes_give_the_digests_of_zeros(void **state) {
    (void)state;
    static const char *const splits[] = {"bytes:4096", "bytes:1000", "bytes:300K", "chunks"};
    static uint8_t data[6000001];
    uint64_t seed = 4;
    FILE *file = tmpfile();
    for (int island = 0; island < 5; island++) {
        size_t at = random_below(&seed, 5000000);
        size_t size = 1 + random_below(&seed, 20000);
        random_fill(&seed, data + at, size);
        assert_int_equal(pwrite(fileno(file), data + at, size, (off_t)at), size);
    }
    for (size_t k = 0; k < COUNT_OF(splits); k++) {
        assert_int_equal(ftruncate(fileno(file), sizeof data), 0);
        mlss_signature *sparse = sign_file(file, splits[k]);
        mlss_report *report = verify_bytes(sparse, span_of(data, sizeof data));
        assert_int_equal(report->verdict, MLSS_VERDICT_INTACT);
        mlss_report_free(report);
        assert_int_equal(ftruncate(fileno(file), 2 * sizeof data), 0);
        report = verify_input(sparse, &(mlss_input){.kind = INPUT_FD, .fd = fileno(file)}, 3);
        assert_int_equal(report->verdict, MLSS_VERDICT_APPENDED);
        mlss_report_free(report);
        mlss_signature_free(sparse);
    }
    assert_int_equal(fclose(file), 0);
}

static void inserted_bytes_cost_only_nearby_chunks(void **state) {
    (void)state;
    static uint8_t data[1000000];
    uint64_t seed = 5;
    random_fill(&seed, data, sizeof data);
    mlss_signature *signature =
        sign_bytes(span_of(data, sizeof data), (mlss_sign_options){.split = "chunks:1K"});
    for (unsigned trial = 0; trial < 30; trial++) {
        size_t at = random_below(&seed, sizeof data - 1000);
        size_t removed = trial % 2 ? 1 + random_below(&seed, 500) : 0;
        buf edited = {0};
        buf_add(&edited, data, at);
        buf_text(&edited, removed > 0 ? "" : "inserted");
        buf_add(&edited, data + at + removed, sizeof data - at - removed);
        mlss_report *report = verify_bytes(signature, buf_view(&edited));
        assert_int_equal(report->located, MLSS_LOCATED_EXACT);
        assert_in_range(blocks_reported(report, ANY_KIND), 1, 5);
        assert_in_range(mlss_report_change(report, 0)->offset, at - MIN(at, 4096), at);
        mlss_report_free(report);
        buf_free(&edited);
    }
    mlss_signature_free(signature);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_have_no_seams),
        cmocka_unit_test(the_parser_of_lines_agrees_with_the_cutter),
        cmocka_unit_test(records_and_chunks_have_no_seams),
        cmocka_unit_test(holes_give_the_digests_of_zeros),
        cmocka_unit_test(inserted_bytes_cost_only_nearby_chunks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
