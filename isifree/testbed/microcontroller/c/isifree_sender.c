/* Lines wait in a queue. Each is sent whole or not at all, and a pause follows it. */
#include <string.h>

#include "isifree_board.h"

#define TYPING_MS 20 /* reports wait for so long a gap, as printing one could cost typed bytes */
enum { IDLE, PULSING, RESTING, ENDING, PAUSING };
enum { NONE_REFUSED, REFUSED, TYPING_GOES_ON };

void isifree_sender_take(isifree_sender *s, const isifree_settings *set, uint8_t byte) {
    uint8_t ends_line = byte == '\r' || byte == '\n', before = s->last_byte;
    s->last_byte = byte;
    if (s->refused) s->refused = TYPING_GOES_ON;
    if (byte == '\n' && before == '\r') return;
    if (s->typed == set->room) s->spoilt = 1;
    if (!s->spoilt) set->lines[s->typed++] = ends_line ? '\n' : byte;
    if (!ends_line) return;
    if (s->spoilt) {
        s->typed = s->whole;
        s->refused = TYPING_GOES_ON;
    }
    s->whole = s->typed;
    s->spoilt = 0;
}

static uint16_t first_line(const isifree_settings *set) {
    uint16_t length = 0;
    while (set->lines[length++] != '\n') continue;
    return length;
}

#if ISIFREE_STORED
#define BEGIN_LINE(s, set) ((s)->slot = 0)
#define NEXT_SYMBOL(s) isifree_stored_symbol((s)->slot++)
#else
#define BEGIN_LINE(s, set) isifree_encoder_start(&(s)->encoder, (set)->lines, first_line(set))
#define NEXT_SYMBOL(s) isifree_encoder_next(&(s)->encoder)
#endif

/* Finding a symbol can take some milliseconds, so it is done while the pumps rest. */
static void prepare_slot(isifree_sender *s) {
    int16_t symbol = NEXT_SYMBOL(s);
    s->symbol = (uint8_t)(symbol < 0 ? 0 : symbol);
    s->stage = symbol < 0 ? ENDING : RESTING;
}

static void forget_first_line(isifree_sender *s, const isifree_settings *set) {
    uint16_t length = first_line(set);
    s->whole -= length;
    s->typed -= length;
    memmove(set->lines, set->lines + length, s->typed);
}

static isifree_news refusals(isifree_sender *s, uint8_t now) {
    if (s->refused == TYPING_GOES_ON) s->typed_at = now;
    if (s->refused) s->refused = REFUSED;
    if (!s->refused || (uint8_t)(now - s->typed_at) < TYPING_MS) return ISIFREE_NO_NEWS;
    s->refused = NONE_REFUSED;
    return ISIFREE_NO_ROOM;
}

isifree_news isifree_sender_step(isifree_sender *s, const isifree_settings *set, uint32_t now) {
    uint32_t passed = now - s->since;
    if (s->stage == IDLE && s->whole) {
        BEGIN_LINE(s, set);
        prepare_slot(s);
        s->since = now; /* the first slot begins a slot later, so this work cannot delay it */
    } else if (s->stage == RESTING && passed >= set->slot_ms) {
        s->since += set->slot_ms;
        s->running = 1;
        s->stage = PULSING;
    } else if (s->stage == PULSING && !s->running) {
        prepare_slot(s);
    } else if (s->stage == PULSING && passed >= s->running * set->pulse_ms) {
        s->running = (uint8_t)(s->running < ISIFREE_LEVELS ? s->running + 1 : 0);
    } else if (s->stage == ENDING && passed >= set->slot_ms) {
        forget_first_line(s, set);
        s->stage = PAUSING;
        return ISIFREE_SENT;
    } else if (s->stage == PAUSING && passed >= set->pause_slots * set->slot_ms) {
        s->stage = IDLE;
    }
    return refusals(s, (uint8_t)now);
}

uint8_t isifree_sender_pumps(const isifree_sender *s, uint8_t type) {
    return s->running && isifree_level(s->symbol, type) >= s->running;
}
