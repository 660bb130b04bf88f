#include "print.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* Room for two paths of the longest kind and the words around them. */
#define LINE_SIZE 10240

static char complaint[LINE_SIZE];

size_t next_character(const char *text, size_t size, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (*code < 0x80) {
        return 1;
    }
    size_t length = *code >= 0xF0 ? 4 : *code >= 0xE0 ? 3 : 2;
    if (*code < 0xC0 || *code > 0xF4 || length > size) {
        return 0;
    }
    *code &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    bool surrogate = *code >= 0xD800 && *code <= 0xDFFF;
    return *code >= least[length] && *code <= 0x10FFFF && !surrogate ? length : 0;
}

bool is_control(uint32_t code) {
    return code < 0x20 || (code >= 0x7F && code <= 0x9F) || code == 0x061C || code == 0x200E ||
           code == 0x200F || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

size_t show(FILE *out, const char *text, size_t size) {
    size_t shown = 0;
    for (size_t at = 0; at < size;) {
        uint32_t code = 0;
        size_t length = next_character(text + at, size - at, &code);
        char piece[8] = "";
        if (length > 0 && !is_control(code)) {
            memcpy(piece, text + at, length);
            shown++;
        } else if (length > 1) {
            shown += (size_t)snprintf(piece, sizeof piece, "\\u%04x", (uint16_t)code);
        } else {
            shown += (size_t)snprintf(piece, sizeof piece, "\\x%02x", (unsigned char)text[at]);
        }
        if (out != NULL) {
            (void)fputs(piece, out);
        }
        at += length > 0 ? length : 1;
    }
    return shown;
}

__attribute__((format(printf, 2, 0))) static void say_list(FILE *out, const char *format,
                                                           va_list list) {
    char line[LINE_SIZE];
    (void)vsnprintf(line, sizeof line, format, list);
    show(out, line, strlen(line));
}

void say(FILE *out, const char *format, ...) {
    va_list list;
    va_start(list, format);
    say_list(out, format, list);
    va_end(list);
}

void say_line(FILE *out, const char *format, ...) {
    va_list list;
    va_start(list, format);
    say_list(out, format, list);
    va_end(list);
    end_line(out);
}

void end_line(FILE *out) {
    (void)fputc('\n', out);
}

int flush_output(void) {
    static int first_error;
    if ((fflush(stdout) != 0 || ferror(stdout)) && first_error == 0) {
        first_error = errno != 0 ? errno : EIO;
    }
    return first_error;
}

bool is_smart_terminal(int fd) {
    const char *kind = getenv("TERM");
    return isatty(fd) && (kind == NULL || strcmp(kind, "dumb") != 0);
}

void paint(colour c) {
    const char *unwanted = getenv("NO_COLOR");
    if ((unwanted == NULL || *unwanted == '\0') && is_smart_terminal(STDOUT_FILENO)) {
        printf("\033[%dm", (int)c);
    }
}

void complain_list(const char *format, va_list list) {
    (void)vsnprintf(complaint, sizeof complaint, format, list);
    say_line(stderr, "mlss: %s", complaint);
}

void complain(const char *format, ...) {
    va_list list;
    va_start(list, format);
    complain_list(format, list);
    va_end(list);
}

const char *last_complaint(void) {
    return complaint;
}

bool succeeded(mlss_status status) {
    return status == MLSS_OK || refuse("%s", mlss_last_error());
}

phrase phrase_of(const char *format, ...) {
    phrase p;
    va_list list;
    va_start(list, format);
    (void)vsnprintf(p.text, sizeof p.text, format, list);
    va_end(list);
    return p;
}

phrase grouped(uint64_t number) {
    phrase digits = phrase_of("%" PRIu64, number), p = {""};
    size_t count = strlen(digits.text);
    for (size_t from = 0, to = 0; from < count; from++) {
        if (from > 0 && (count - from) % 3 == 0) {
            p.text[to++] = ',';
        }
        p.text[to++] = digits.text[from];
    }
    return p;
}

phrase plural(const char *noun, uint64_t count) {
    return phrase_of("%s%s", noun, count != 1 ? "s" : "");
}

phrase counted(uint64_t count, const char *noun) {
    return phrase_of("%s %s", grouped(count).text, plural(noun, count).text);
}

phrase threshold(uint64_t d) {
    return d == MLSS_D_ALL ? phrase_of("all") : grouped(d);
}

phrase date_of(int64_t seconds, bool with_the_time) {
    time_t moment = (time_t)seconds;
    struct tm parts;
    phrase p;
    if (moment != seconds || gmtime_r(&moment, &parts) == NULL ||
        strftime(p.text, sizeof p.text, with_the_time ? "%F %T UTC" : "%F", &parts) == 0) {
        return phrase_of("@%" PRId64, seconds);
    }
    return p;
}
