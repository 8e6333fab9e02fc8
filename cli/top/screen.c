#include "cli/top/screen.h"

#include <curses.h>
#include <fcntl.h>
#include <locale.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <termcap.h>
#include <unistd.h>
#include <wchar.h>

#include "analysis/profile/kind.h"
#include "analysis/report/report.h"
#include "cli/export/text.h"
#include "cli/report/plot.h"
#include "cli/report/text.h"

enum { LEAST_PLOT_ROWS = 5, MOST_PLOT_ROWS = 18, LEAST_PLOT_COLUMNS = 30, BAR_COLUMNS = 10 };
enum { CLASS_COLORS = 6, MOST_KEYS_AT_ONCE = 64, LONGEST_TEXT = 2048 };

static const short COLORS_OF_CLASSES[CLASS_COLORS] = {COLOR_CYAN,   COLOR_GREEN, COLOR_MAGENTA,
                                                      COLOR_YELLOW, COLOR_BLUE,  COLOR_RED};

/* One drawing, from the top down. */
struct frame {
    const struct top_screen *screen;
    const struct report *report;
    const struct mrc_segment *summary;
    const struct mrc_curve *curve;
    int row, end_row;
};

bool screen_claim(struct top_screen *screen)
{
    const char *type = getenv("TERM");
    if (!isatty(STDOUT_FILENO) || !type || tgetent(NULL, type) != 1 || !tgetstr("cm", NULL))
        return false;
    /* Standard input may be the program's, so keys come from the terminal itself. */
    bool readable = (fcntl(STDOUT_FILENO, F_GETFL) & O_ACCMODE) == O_RDWR;
    screen->terminal = fdopen(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3), "w");
    screen->keyboard =
        readable ? fdopen(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 3), "r") : fopen("/dev/tty", "re");
    return screen->terminal && screen->keyboard;
}

static bool take_over(struct top_screen *screen)
{
    setlocale(LC_CTYPE, "");
    if (!newterm(NULL, screen->terminal, screen->keyboard))
        return false;
    cbreak();
    noecho();
    nodelay(stdscr, true);
    keypad(stdscr, true);
    set_escdelay(25);
    curs_set(0);
    const char *no_color = getenv("NO_COLOR");
    if (!(no_color && *no_color) && start_color() == OK && use_default_colors() == OK)
        for (int at = 0; at < CLASS_COLORS; at++)
            init_pair((short)(at + 1), COLORS_OF_CLASSES[at], -1);
    return true;
}

void screen_close(struct top_screen *screen)
{
    if (screen->is_open)
        endwin();
    screen->is_open = false;
}

static attr_t class_color(unsigned class_number)
{
    return COLOR_PAIR((class_number - 1) % CLASS_COLORS + 1);
}

/* Adds to the current row as much of a text as fits. It may be a user's. */
__attribute__((format(printf, 3, 4))) static void put(const struct frame *frame, attr_t style,
                                                      const char *format, ...)
{
    char text[LONGEST_TEXT];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    char *inert = frame->row < frame->end_row ? inert_copy(text, 0) : NULL;
    attrset(style);
    for (const char *rest = inert; rest && *rest;) {
        wchar_t character;
        int length = mbtowc(&character, rest, strlen(rest));
        bool is_shown = length > 0 && wcwidth(character) >= 0;
        if (getcurx(stdscr) + (is_shown ? wcwidth(character) : 1) >= COLS)
            break;
        addnstr(is_shown ? rest : "?", is_shown ? length : 1);
        rest += length > 0 ? length : 1;
    }
    free(inert);
}

static void next_row(struct frame *frame)
{
    move(++frame->row, 0);
}

static void draw_title(struct frame *frame, const struct snapshot *snapshot)
{
    put(frame, A_REVERSE | A_BOLD, " mrcprof top ");
    put(frame, A_REVERSE, " %s  pid %d  %s%*s", seconds_label(snapshot->now_s).text,
        (int)frame->screen->pid, frame->report->profile ? report_subject(frame->report) : "", COLS,
        "");
    next_row(frame);
}

static void draw_phases(struct frame *frame)
{
    const struct report *report = frame->report;
    const struct report_phase *phase = report->phases, *last = phase + report->phase_count - 1;
    double start_s = phase->start_s, span_s = last->end_s - start_s;
    put(frame, A_NORMAL, "Phases  ");
    for (int column = 0, columns = COLS - 9; column < columns; column++) {
        while (phase < last && phase->end_s < start_s + span_s * (column + 0.5) / columns)
            phase++;
        put(frame, class_color(phase->class_number), "%c",
            class_label(phase->class_number).text[0]);
    }
    next_row(frame);
}

static void draw_scope(struct frame *frame, const struct report_phase *phase)
{
    const struct mrc_segment *summary = frame->summary;
    double overhead = mrc_share_of_cpu(frame->report->profile, "count.overhead_s");
    if (frame->screen->whole_window)
        put(frame, A_BOLD, "All phases");
    else
        put(frame, A_BOLD | class_color(phase->class_number), "Phase %s%s%s",
            class_label(phase->class_number).text, phase->name ? " " : "",
            phase->name ? phase->name : "");
    put(frame, A_NORMAL, ", last %s: %s %s; source %s",
        seconds_label(1e-9 * (double)(summary->end_ns - summary->start_ns)).text,
        count_label(summary->accesses).text, mrc_profile_access_noun(frame->report->profile),
        report_fact(frame->report, "source"));
    if (overhead >= 0)
        put(frame, A_NORMAL, ", overhead %s", percent_label(overhead).text);
    next_row(frame);
}

static void draw_warning(struct frame *frame)
{
    const struct report *report = frame->report;
    const struct mrc_notice *first = mrc_report_notice(report->results, 0);
    if (first && first->is_warning)
        put(frame, A_BOLD, "%s",
            report->too_short ? "Few samples so far; the curve is rough." : first->text);
    next_row(frame);
}

static void draw_plot(struct frame *frame, attr_t color)
{
    int rows = (int)fmin(MOST_PLOT_ROWS, 0.55 * (frame->end_row - frame->row));
    char *text = NULL;
    size_t length;
    bool fits = rows >= LEAST_PLOT_ROWS && COLS >= LEAST_PLOT_COLUMNS;
    FILE *stream = fits ? open_memstream(&text, &length) : NULL;
    if (!stream)
        return;
    struct plot plot = {.curve = frame->curve,
                        .width = COLS - 1,
                        .height = rows,
                        .unicode = MB_CUR_MAX > 1 && locale_is_unicode()};
    plot_print(stream, frame->report, &plot);
    char *rest = fclose(stream) ? NULL : text;
    for (int row = 0; row < rows && rest; row++) {
        put(frame, row < rows - 2 ? color : A_NORMAL, "%s", strsep(&rest, "\n"));
        next_row(frame);
    }
    free(text);
}

static void draw_size(struct frame *frame)
{
    struct mrc_point point = mrc_curve_point_at(frame->curve, frame->screen->lines);
    put(frame, A_BOLD, "A cache of %s misses %s",
        report_size_label(frame->report, frame->screen->lines).text,
        percent_label(point.ratio).text);
    if (point.high > point.low)
        put(frame, A_NORMAL, " (%s to %s%s)", percent_label(point.low).text,
            percent_label(point.high).text, point_is_bound(&point) ? ", extrapolated" : "");
    next_row(frame);
}

static void draw_table(struct frame *frame)
{
    static const char bar[] = "##########";
    const struct top_screen *screen = frame->screen;
    size_t phase = screen->whole_window ? 0 : frame->report->phase_count;
    struct mrc_rows *table = report_table(frame->report, screen->by, phase, screen->lines);
    if (!table)
        return;
    if (mrc_rows_count(table))
        put(frame, A_UNDERLINE, "%7s %*s %8s  %s%*s", "share", BAR_COLUMNS, "", "misses",
            GROUPING_NAMES[screen->by - BY_FUNCTION], COLS, "");
    const struct mrc_row *row;
    for (size_t at = 0; (row = mrc_rows_at(table, at)) && row->share > 0; at++) {
        next_row(frame);
        put(frame, A_NORMAL, "%7s %-*.*s %8s  %s", percent_label(row->share).text, BAR_COLUMNS,
            (int)lround(BAR_COLUMNS * row->share), bar, count_label(row->misses).text, row->name);
        put(frame, A_DIM, "  %s", row->where);
    }
    mrc_rows_free(table);
}

static void draw_snapshot(struct frame *frame, const struct snapshot *snapshot)
{
    bool whole = frame->screen->whole_window;
    frame->summary = whole ? frame->report->summary : snapshot->phase->summary;
    frame->curve = &frame->summary->curves[frame->report->model];
    draw_phases(frame);
    draw_scope(frame, snapshot->phase);
    draw_warning(frame);
    draw_plot(frame, whole ? A_NORMAL : class_color(snapshot->phase->class_number));
    draw_size(frame);
    draw_table(frame);
}

static void draw_footer(struct frame *frame)
{
    const struct top_screen *screen = frame->screen;
    const char *keys[][2] = {{"q", screen->launched ? "stop the program" : "detach"},
                             {"< >", "cache size"},
                             {"b", "blame by"},
                             {"a", screen->whole_window ? "latest phase" : "all phases"}};
    frame->row = frame->end_row - 1;
    frame->end_row = LINES;
    if (*screen->last_output) {
        next_row(frame);
        put(frame, A_DIM, "Output: %s", screen->last_output);
    }
    next_row(frame);
    for (size_t at = 0; at < sizeof keys / sizeof *keys; at++) {
        put(frame, A_REVERSE, " %s ", keys[at][0]);
        put(frame, A_NORMAL, " %s  ", keys[at][1]);
    }
}

void screen_draw(struct top_screen *screen, const struct snapshot *snapshot)
{
    if (!screen->is_open && !(screen->is_open = take_over(screen)))
        return;
    if (!screen->lines && snapshot->ready)
        screen->lines = snapshot->report.blame_lines;
    int footer_rows = *screen->last_output ? 2 : 1;
    struct frame frame = {screen, &snapshot->report, .end_row = LINES - footer_rows};
    erase();
    draw_title(&frame, snapshot);
    if (snapshot->ready)
        draw_snapshot(&frame, snapshot);
    else
        put(&frame, A_NORMAL, "No accesses seen yet. A program is sampled only while it computes.");
    if (frame.end_row > 0)
        draw_footer(&frame);
    refresh();
}

static void act_on(struct top_screen *screen, int key)
{
    if (screen->lines && (key == '<' || key == ',' || key == KEY_LEFT))
        screen->lines = fmax(1, exp2(ceil(log2(screen->lines)) - 1));
    if (screen->lines && (key == '>' || key == '.' || key == KEY_RIGHT))
        screen->lines = fmin(1 << (MRC_BLAME_SIZES - 1), exp2(floor(log2(screen->lines)) + 1));
    if (key == 'b')
        screen->by = screen->by == BY_PAIR ? BY_FUNCTION : screen->by + 1;
    if (key == 'a')
        screen->whole_window = !screen->whole_window;
    if (key == ('L' & 0x1f))
        clearok(stdscr, true);
}

bool screen_listen(struct top_screen *screen, const struct snapshot *snapshot)
{
    int keys = 0;
    for (int key; screen->is_open && keys < MOST_KEYS_AT_ONCE && (key = getch()) != ERR; keys++) {
        if (key == 'q' || key == 'Q')
            return false;
        act_on(screen, key);
    }
    if (keys) /* a resize comes as a key too */
        screen_draw(screen, snapshot);
    return true;
}
