#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "analysis/loops/parser.h"

struct cursor {
    const char *at, *end;
    int line, column;
};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

static bool looking_at(const struct cursor *cursor, const char *text)
{
    size_t length = strlen(text);
    return (size_t)(cursor->end - cursor->at) >= length && !memcmp(cursor->at, text, length);
}

static void step(struct cursor *cursor)
{
    char c = *cursor->at++;
    if (c == '\n' || (c == '\r' && !looking_at(cursor, "\n"))) {
        cursor->line++;
        cursor->column = 1;
    } else if ((c & 0xc0) != 0x80) {
        cursor->column++;
    }
}

static void skip_bytes(struct cursor *cursor, size_t count)
{
    while (count-- && cursor->at < cursor->end)
        step(cursor);
}

/* Stops at a block comment that never ends, which then is an unexpected token. */
static void skip_blanks(struct cursor *cursor, bool hash_comments)
{
    while (cursor->at < cursor->end) {
        if (*cursor->at && strchr(" \t\r\n\f\v", *cursor->at)) {
            step(cursor);
        } else if (looking_at(cursor, "\xc2\xa0")) { /* no-break space */
            skip_bytes(cursor, 2);
        } else if (looking_at(cursor, "\xef\xbb\xbf")) { /* byte-order mark */
            cursor->at += 3;
        } else if (looking_at(cursor, "//") || (hash_comments && *cursor->at == '#')) {
            for (int line = cursor->line; cursor->at < cursor->end && cursor->line == line;)
                step(cursor);
        } else if (looking_at(cursor, "/*")) {
            const char *close = memmem(cursor->at + 2, cursor->end - cursor->at - 2, "*/", 2);
            if (!close)
                return;
            skip_bytes(cursor, close + 2 - cursor->at);
        } else {
            return;
        }
    }
}

static const char *end_of_word(const char *at, const char *end, bool mlir)
{
    bool is_value = *at == '%';
    for (at++; at < end; at++) {
        bool mlir_extra = *at == '.' || *at == '$' || (is_value && (*at == '#' || *at == '-'));
        if (!is_letter(*at) && !is_digit(*at) && !(mlir && mlir_extra))
            break;
        /* %c-1 is a name, but %i-1 and %i-%j are differences. */
        if (*at == '-' && !(at[-1] == 'c' && at[-2] == '%'))
            break;
    }
    return at;
}

static const char *end_of_string(const char *at, const char *end)
{
    for (at++; at < end && *at != '"' && *at != '\n'; at++)
        at += *at == '\\' && at + 1 < end;
    return at < end && *at == '"' ? at + 1 : at;
}

static const char *end_of_mark(const struct cursor *cursor, bool mlir)
{
    static const char pairs[][3] = {"..", "<=", ">=", "==", "!=", "&&", "||", "->", "/*"};
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++)
        if (looking_at(cursor, pairs[i]) && (mlir || pairs[i][0] != '-'))
            return cursor->at + 2;
    const char *at = cursor->at + 1;
    while (at < cursor->end && (*at & 0xc0) == 0x80)
        at++;
    return at;
}

static void scan(struct parser *parser, struct cursor cursor, int previous_line)
{
    skip_blanks(&cursor, !parser->mlir);
    const char *at = cursor.at, *end = at;
    enum token_kind kind = TOKEN_END;
    if (at == cursor.end || parser->failed) {
        kind = TOKEN_END;
    } else if (parser->mlir && looking_at(&cursor, "@\"")) {
        kind = TOKEN_WORD;
        end = end_of_string(at + 1, cursor.end);
    } else if (is_letter(*at) || (parser->mlir && *at && strchr("%#@^!", *at))) {
        kind = TOKEN_WORD;
        end = end_of_word(at, cursor.end, parser->mlir);
    } else if (is_digit(*at)) {
        kind = TOKEN_NUMBER;
        while (end < cursor.end && is_digit(*end))
            end++;
    } else if (*at == '"') {
        kind = TOKEN_STRING;
        end = end_of_string(at, cursor.end);
    } else {
        kind = TOKEN_MARK;
        end = end_of_mark(&cursor, parser->mlir);
    }
    parser->token = (struct token){
        kind, at, (int)(end - at), cursor.line, cursor.column, cursor.line != previous_line};
}

void parser_start(struct parser *parser, const char *text, size_t length)
{
    parser->end = text + length;
    scan(parser, (struct cursor){text, parser->end, 1, 1}, 0);
}

struct token parser_take(struct parser *parser)
{
    struct token taken = parser->token;
    struct cursor cursor = {taken.text, parser->end, taken.line, taken.column};
    skip_bytes(&cursor, taken.length);
    scan(parser, cursor, taken.line);
    return taken;
}

bool token_is(const struct token *token, const char *text)
{
    return (size_t)token->length == strlen(text) && !memcmp(token->text, text, token->length);
}

bool parser_at(const struct parser *parser, const char *text)
{
    return !parser->failed && token_is(&parser->token, text);
}

bool parser_accept(struct parser *parser, const char *text)
{
    if (!parser_at(parser, text))
        return false;
    parser_take(parser);
    return true;
}

void parser_expect(struct parser *parser, const char *text)
{
    if (parser_accept(parser, text))
        return;
    char quoted[32];
    snprintf(quoted, sizeof quoted, "'%s'", text);
    parser_unexpected(parser, quoted);
}

struct token parser_expect_word(struct parser *parser, const char *what)
{
    if (parser->token.kind != TOKEN_WORD)
        parser_unexpected(parser, what);
    return parser_take(parser);
}

void parser_fail(struct parser *parser, const struct token *at, const char *format, ...)
{
    if (parser->failed)
        return;
    char cause[320];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    mrc_fail(parser->error, "%s:%d:%d: %s", parser->kernel->path, at->line, at->column, cause);
    parser->failed = true;
    parser->token.kind = TOKEN_END;
    parser->token.length = 0;
}

void parser_unexpected(struct parser *parser, const char *wanted)
{
    struct token found = parser->token;
    if (found.kind == TOKEN_END)
        parser_fail(parser, &found, "expected %s, but the file ends", wanted);
    else if (token_is(&found, "/*"))
        parser_fail(parser, &found, "this comment is never closed; add '*/'");
    else if (!*found.text)
        parser_fail(parser, &found, "this is not text; save the kernel as UTF-8");
    else
        parser_fail(parser, &found, "expected %s, not '%.*s'", wanted, TOKEN_TEXT(found));
}

bool parser_descend(struct parser *parser)
{
    if (++parser->nesting > LOOP_MAX_NESTING)
        parser_fail(parser, &parser->token,
                    "blocks and parentheses nest more than %d deep here, which is the limit",
                    LOOP_MAX_NESTING);
    return !parser->failed;
}
