/* All that a board does around the code, apart from touching pins. A sender turns typed lines
 * into pump times, and a listener turns the sensors' readings into frames. Neither ever waits. */
#ifndef ISIFREE_BOARD_H
#define ISIFREE_BOARD_H

#include "isifree.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint32_t slot_ms, pulse_ms; /* a pump runs for pulse_ms at each level */
    uint16_t pause_slots;       /* between two messages */
    uint8_t *lines;             /* room for the line being sent and those that wait */
    uint16_t room;
} isifree_settings;

typedef struct {
#if ISIFREE_STORED
    uint32_t slot;
#else
    isifree_encoder encoder;
#endif
    uint32_t since;          /* the time at which this slot or pause began */
    uint16_t whole, typed;   /* the bytes of whole lines, and with those of the unfinished line */
    uint8_t symbol, running; /* the pumps of this symbol run if their level is at least this */
    uint8_t stage, last_byte, spoilt, refused, typed_at;
} isifree_sender;

typedef enum {
    ISIFREE_NO_NEWS,
    ISIFREE_SENT,   /* a line has gone */
    ISIFREE_NO_ROOM /* one or more lines did not fit, and none of their bytes will be sent */
} isifree_news;

/* A sender begins as all zeros. Give it each byte that is typed. CR, LF or both end a line, which
 * is sent with one LF. With ISIFREE_STORED, any line sets off the stored message. */
void isifree_sender_take(isifree_sender *sender, const isifree_settings *settings, uint8_t byte);

/* Call this as often as possible, and then set each pump as `isifree_sender_pumps` says. */
isifree_news isifree_sender_step(isifree_sender *, const isifree_settings *, uint32_t now_ms);
uint8_t isifree_sender_pumps(const isifree_sender *sender, uint8_t type);

#define ISIFREE_TICKS 8 /* in a slot */

typedef struct {
    int32_t low, rise;   /* the mean of a silent slot, and what a release adds, times 256 */
    int32_t sum, moment; /* over this slot's ticks; the moment is positive for a late pulse */
} isifree_sensor;

typedef struct {
    isifree_receiver receiver;
    isifree_sensor sensors[ISIFREE_TYPES];
    int16_t thresholds[ISIFREE_TYPES * ISIFREE_LEVELS];
    int32_t noise; /* of M1's sensor while it is quiet, times 256 */
    int16_t pace;  /* how much longer the sender's slots are, in 65536ths */
    uint16_t tick; /* how long the next tick is to last, in 65536ths of a slot */
    uint8_t ticks, hearing;
} isifree_listener;

void isifree_listener_start(isifree_listener *listener);

/* Take each sensor's mean over a tick, from 0 to 32767. A release must raise it. Frames appear in
 * `receiver`, with the events of `isifree_receiver_slot`. */
isifree_event isifree_listener_tick(isifree_listener *listener, const int16_t *readings);

#ifdef __cplusplus
}
#endif
#endif
