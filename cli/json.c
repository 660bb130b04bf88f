#include "json.h"

#include "print.h"

#include <inttypes.h>
#include <string.h>

static unsigned depth;
static bool follows_value;

static void begin_value(const char *key) {
    if (follows_value) {
        printf(", ");
    }
    if (key != NULL) {
        printf("\"%s\": ", key);
    }
    follows_value = true;
}

void json_open(const char *key, char bracket) {
    begin_value(key);
    putchar(bracket);
    depth++;
    follows_value = false;
}

void json_close(char bracket) {
    putchar(bracket);
    follows_value = --depth > 0;
    if (depth == 0) {
        end_line(stdout);
    }
}

void json_bytes(const char *key, const char *text, size_t size) {
    if (text == NULL) {
        json_null(key);
        return;
    }
    begin_value(key);
    putchar('"');
    for (size_t at = 0; at < size;) {
        uint32_t code = 0;
        size_t length = next_character(text + at, size - at, &code);
        if (length == 0) {
            printf("\\\\x%02x", (unsigned char)text[at++]);
        } else if (is_control(code)) {
            printf("\\u%04" PRIx32, code);
        } else if (code == '"' || code == '\\') {
            printf("\\%c", text[at]);
        } else {
            (void)fwrite(text + at, 1, length, stdout);
        }
        at += length;
    }
    putchar('"');
}

void json_text(const char *key, const char *text) {
    json_bytes(key, text, text != NULL ? strlen(text) : 0);
}

void json_count(const char *key, uint64_t count) {
    begin_value(key);
    printf("%" PRIu64, count);
}

void json_integer(const char *key, int64_t number) {
    begin_value(key);
    printf("%" PRId64, number);
}

void json_size(const char *key, int64_t size) {
    if (size < 0) {
        json_null(key);
    } else {
        json_integer(key, size);
    }
}

void json_bool(const char *key, bool truth) {
    begin_value(key);
    printf("%s", truth ? "true" : "false");
}

void json_null(const char *key) {
    begin_value(key);
    printf("null");
}
