/* Writes the two protocol-buffer wire types that pprof uses. */
#ifndef CLI_EXPORT_PROTOBUF_H
#define CLI_EXPORT_PROTOBUF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeros is an empty message. Once memory has run out it stays `failed`. */
struct protobuf {
    unsigned char *bytes; /* to free */
    size_t length, capacity;
    bool failed;
};

void protobuf_integer(struct protobuf *message, unsigned field, uint64_t value);
void protobuf_bytes(struct protobuf *message, unsigned field, const void *bytes, size_t length);
/* Frees `inner`. */
void protobuf_nest(struct protobuf *message, unsigned field, struct protobuf *inner);

#endif
