#include "progress.h"

#include "print.h"

#include <signal.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#define FIRST_DRAW 0.5 /* seconds */
#define REDRAW 0.1
#define GRACE_SECONDS 1
#define BAR_CELLS 24

static const int cancelling[] = {SIGINT, SIGTERM, SIGHUP};
#define CANCELLING_COUNT (sizeof cancelling / sizeof cancelling[0])

static struct sigaction earlier[CANCELLING_COUNT];
static atomic_int caught;

static struct {
    bool wanted, drawn;
    double next_draw, pass_start;
    uint64_t done;
} bar;

static void die_by_caught(int unused) {
    (void)unused;
    int number = atomic_load(&caught);
    (void)sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, NULL);
    (void)kill(getpid(), number);
}

/* A read that is blocked never comes back to the callback, so an alarm bounds the wait. */
static void on_signal(int number) {
    if (atomic_exchange(&caught, number) != 0) {
        die_by_caught(0);
    }
    (void)sigaction(SIGALRM, &(struct sigaction){.sa_handler = die_by_caught}, NULL);
    (void)alarm(GRACE_SECONDS);
}

static double now(void) {
    struct timespec t = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + (double)t.tv_nsec / 1e9;
}

void progress_begin(bool quiet) {
    for (size_t i = 0; i < CANCELLING_COUNT; i++) {
        /* nohup and background jobs ignore signals on purpose. */
        if (sigaction(cancelling[i], NULL, &earlier[i]) == 0 && earlier[i].sa_handler != SIG_IGN) {
            (void)sigaction(cancelling[i], &(struct sigaction){.sa_handler = on_signal}, NULL);
        }
    }
    bar.wanted = !quiet && is_smart_terminal(STDERR_FILENO);
    bar.pass_start = now();
    bar.next_draw = bar.pass_start + FIRST_DRAW;
    bar.done = 0;
}

static phrase in_units(double bytes) {
    static const char *const units[] = {"KiB", "MiB", "GiB", "TiB"};
    size_t unit = 0;
    for (bytes /= 1024; bytes >= 1024 && unit < 3; unit++) {
        bytes /= 1024;
    }
    return phrase_of("%.1f %s", bytes, units[unit]);
}

static phrase as_clock(double seconds) {
    unsigned whole = seconds < 359999 ? (unsigned)seconds + 1 : 359999;
    return whole < 3600 ? phrase_of("%u:%02u", whole / 60, whole % 60)
                        : phrase_of("%u:%02u:%02u", whole / 3600, whole / 60 % 60, whole % 60);
}

static phrase bar_text(double done, double total, double seconds) {
    double rate = done / (seconds > REDRAW ? seconds : REDRAW);
    if (done >= total) {
        return phrase_of("%s  %s/s", in_units(done).text, in_units(rate).text);
    }
    char cells[BAR_CELLS + 1] = "";
    for (int i = 0; i < BAR_CELLS; i++) {
        cells[i] = i < (int)(BAR_CELLS * done / total) ? '#' : '-';
    }
    return phrase_of("%3d%% [%s] %s/s  %s left", (int)(100 * done / total), cells,
                     in_units(rate).text, as_clock((total - done) / rate).text);
}

static void draw(const char *text) {
    struct winsize window = {0};
    (void)ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    (void)fprintf(stderr, "\r%.*s\033[K", window.ws_col > 0 ? window.ws_col - 1 : 79, text);
    (void)fflush(stderr);
    bar.drawn = *text != '\0';
}

static bool in_background(void) {
    pid_t owner = tcgetpgrp(STDERR_FILENO);
    return owner > 0 && owner != getpgrp();
}

static void update(uint64_t done, uint64_t total) {
    double moment = now();
    if (done < bar.done) {
        bar.pass_start = moment;
    }
    bar.done = done;
    if (done == total && bar.drawn) {
        draw(""); /* ssh-keygen may be about to prompt on this line */
    } else if (done > 0 && done != total && moment >= bar.next_draw && !in_background()) {
        draw(bar_text((double)done, (double)total, moment - bar.pass_start).text);
        bar.next_draw = moment + REDRAW;
    }
}

int progress_step(void *unused, uint64_t done, uint64_t total) {
    (void)unused;
    if (bar.wanted) {
        update(done, total);
    }
    return atomic_load(&caught) != 0;
}

void progress_end(void) {
    if (bar.drawn) {
        draw("");
    }
    for (size_t i = 0; i < CANCELLING_COUNT; i++) {
        (void)sigaction(cancelling[i], &earlier[i], NULL);
    }
    if (atomic_load(&caught) != 0) {
        die_by_caught(0);
    }
}
