/* Output for people. All of it is escaped, the format too, so no caller can forget to. Write
 * errors are left on the stream, and main looks at them once. */
#ifndef MLSS_CLI_PRINT_H
#define MLSS_CLI_PRINT_H

#include <mlss/mlss.h>

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>

#define FORMATS(at) __attribute__((format(printf, at, (at) + 1)))

/* The length of the well-formed UTF-8 character that starts a nonempty `text`, or 0. */
size_t next_character(const char *text, size_t size, uint32_t *code);

/* Whether a character would steer a terminal, or reorder or break the line that holds it. */
bool is_control(uint32_t code);

/* Returns how many characters it wrote. With `out` NULL it only counts them. */
size_t show(FILE *out, const char *text, size_t size);

void say(FILE *out, const char *format, ...) FORMATS(2);
void say_line(FILE *out, const char *format, ...) FORMATS(2);
void end_line(FILE *out);

/* Flushes standard output. Returns 0, or the errno of the first write to it that failed. */
int flush_output(void);

/* Whether `fd` is a terminal that understands escape sequences. */
bool is_smart_terminal(int fd);

typedef enum colour { PLAIN = 0, FAINT = 2, RED = 31, GREEN = 32, YELLOW = 33, CYAN = 36 } colour;

/* Colours what follows on standard output, where that is welcome. */
void paint(colour c);

/* Writes "mlss: " and one line to standard error. */
void complain(const char *format, ...) FORMATS(1);
void complain_list(const char *format, va_list list) __attribute__((format(printf, 1, 0)));
const char *last_complaint(void);

/* A macro, so that the analyser sees what comes back. */
#define refuse(...) (complain(__VA_ARGS__), false)

/* Whether `status` is MLSS_OK. If not, it passes on the library's message. */
bool succeeded(mlss_status status);

/* A few words by value, so that they can be made inside an argument list. */
typedef struct phrase {
    char text[96];
} phrase;

phrase phrase_of(const char *format, ...) FORMATS(1);
phrase grouped(uint64_t number);                     /* "31,996" */
phrase plural(const char *noun, uint64_t count);     /* "rows" */
phrase counted(uint64_t count, const char *noun);    /* "31,996 rows" */
phrase threshold(uint64_t d);                        /* "8" or "all" */
phrase date_of(int64_t seconds, bool with_the_time); /* in UTC */

#endif
