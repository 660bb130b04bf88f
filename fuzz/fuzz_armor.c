/* Armor: any text is read or refused, and what is written reads back. */
#include "format/armor.h"
#include "harness.h"

static void check_round_trip(span binary) {
    buf text = {0};
    buf again = {0};
    bool found = false;
    armor_write(binary, &text);
    REQUIRE(text.size == armor_size(binary.size));
    REQUIRE_OK(armor_read(buf_view(&text), &again, &found));
    REQUIRE(found && span_equal(binary, buf_view(&again)));
    buf_free(&text);
    buf_free(&again);
}

void fuzz_armor(const char *name, span input) {
    (void)name;
    buf binary = {0};
    bool found = false;
    mlss_status status = armor_read(input, &binary, &found);
    REQUIRE(status == MLSS_OK || status == MLSS_UNAUTHENTIC);
    REQUIRE(found || (status == MLSS_OK && binary.size == 0));
    check_round_trip(found && status == MLSS_OK ? buf_view(&binary) : input);
    buf_free(&binary);
}
