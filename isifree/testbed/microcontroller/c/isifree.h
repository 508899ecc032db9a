/* An ISI-free code for a microcontroller: C99, with no allocation and no floating point.
 * It sends what `isifree transmit` schedules, so `isifree receive` can decode it. */
#ifndef ISIFREE_H
#define ISIFREE_H

#include <stdint.h>

#include "isifree_sizes.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The level at which a symbol releases a type (from 0), or 0 if it does not. */
uint8_t isifree_level(uint8_t symbol, uint8_t type);

/* If ISIFREE_STORED is 1, flash holds one transmission in place of the encoder and the receiver.
 * This gives the symbol of each slot, from 0, or -1 after the last. */
int16_t isifree_stored_symbol(uint32_t slot);

/* Beginning a message or a frame takes some milliseconds. If this is set, it is called often
 * during that time, so that a serial port need not overflow. */
extern void (*isifree_meanwhile)(void);

typedef struct {
    const uint8_t *message, *payload;
    uint16_t unsent, check, slot, bit, node, word;
    uint8_t header[7], size, mask, waiting;
} isifree_encoder;

/* The message is not copied, so it must stay in place until it is sent. */
void isifree_encoder_start(isifree_encoder *encoder, const uint8_t *message, uint16_t length);

/* The symbol of the next slot, or -1 after the last. The first of each frame takes longest. */
int16_t isifree_encoder_next(isifree_encoder *encoder);

typedef enum {
    ISIFREE_WAITING, /* for a preamble */
    ISIFREE_BUSY,
    ISIFREE_FRAME,  /* `size` bytes of the message are in `bytes`, until the next slot */
    ISIFREE_LOST,   /* a frame of `size` bytes failed its check */
    ISIFREE_WHOLE,  /* the message has ended, and passes the check on the whole */
    ISIFREE_DAMAGED /* the message has ended but is not whole, or its header is unusable */
} isifree_event;

typedef struct {
    const int16_t *thresholds;
    uint32_t digest;
    uint16_t wanted_digest, unread, slot, bit, node, state;
    uint8_t bytes[ISIFREE_FRAME_BYTES + 2], size, part, mask, symbol, lost;
} isifree_receiver;

/* A reading above thresholds[type * ISIFREE_LEVELS + n] stands for level n + 1 or higher. */
void isifree_receiver_start(isifree_receiver *receiver, const int16_t *thresholds);

/* Take one reading for each type, once a slot. The decision is left in `symbol`. */
isifree_event isifree_receiver_slot(isifree_receiver *receiver, const int16_t *readings);

/* The symbol that the preamble has in the next slot, or -1 once the preamble is over. */
int16_t isifree_receiver_expects(const isifree_receiver *receiver);

#ifdef __cplusplus
}
#endif
#endif
