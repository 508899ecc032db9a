#include "isifree.h"

#ifdef __AVR__
#include <avr/pgmspace.h>
#define APART __attribute__((noinline)) /* so that the stack holds one of these at a time */
#define BYTE(table, index) pgm_read_byte(&(table)[index])
#define WORD(table, index) pgm_read_word(&(table)[index])
#else
#define PROGMEM
#define APART
#define BYTE(table, index) ((table)[index])
#define WORD(table, index) ((table)[index])
#endif

#include "isifree_tables.h"

#define HEADER_BYTES 7
#define DATA_SLOTS(size) WORD(data_slots, (size) - 1)
enum { PREAMBLE, HEADER, FRAMES, ENDED };

void (*isifree_meanwhile)(void);

uint8_t isifree_level(uint8_t symbol, uint8_t type) {
    return BYTE(levels, symbol * ISIFREE_TYPES + type);
}

#if ISIFREE_STORED

int16_t isifree_stored_symbol(uint32_t slot) {
    uint32_t bit = slot * SYMBOL_BITS;
    return slot < SLOTS ? BYTE(schedule, bit / 8) >> bit % 8 & ((1 << SYMBOL_BITS) - 1) : -1;
}

#else

static void let_others_work(void) {
    if (isifree_meanwhile) isifree_meanwhile();
}

static uint8_t next_size(uint16_t left) {
    return (uint8_t)(left < SENT_FRAME_BYTES ? left : SENT_FRAME_BYTES);
}

static uint16_t crc16(const uint8_t *bytes, uint16_t size) {
    uint16_t crc = 0xFFFF;
    while (size--) {
        let_others_work();
        crc ^= (uint16_t)((uint16_t)*bytes++ << 8);
        for (uint8_t bit = 0; bit < 8; bit++) {
            crc = (uint16_t)(crc & 0x8000 ? crc << 1 ^ 0x1021 : crc << 1);
        }
    }
    return crc;
}

static APART uint32_t crc32(uint32_t crc, const uint8_t *bytes, uint16_t size) {
    crc = ~crc;
    while (size--) {
        let_others_work();
        crc ^= *bytes++;
        for (uint8_t bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xEDB88320 : crc >> 1;
    }
    return ~crc;
}

/* The encoder */

static uint8_t next_bit(isifree_encoder *e) {
    uint16_t bit = e->bit++, place;
    uint8_t byte;
    if (bit + 1 <= MASK_BITS) return e->mask >> bit & 1;
    bit -= MASK_BITS;
    place = bit / 8;
    if (place >= e->size + 2u) return 0;
    byte = place < e->size ? e->payload[place] : (uint8_t)(place == e->size ? e->check >> 8 : e->check);
    byte ^= BYTE(masks, e->mask * (e->size + 2) + place);
    return byte >> (7 - bit % 8) & 1;
}

/* The next symbol of the frame's words, or -1 once all its bits have gone. */
static int16_t next_symbol(isifree_encoder *e) {
    while (!e->waiting) {
        uint16_t entry;
        if (e->bit >= MASK_BITS + 8 * (e->size + 2u) + PADDING && e->node < 2 * STATES) return -1;
        entry = e->node + next_bit(e);
        e->node = WORD(encoder_next, entry);
        e->word = WORD(encoder_output, entry);
        e->waiting = BYTE(outputs, e->word);
    }
    e->waiting--;
    return BYTE(outputs, ++e->word);
}

/* Take the first mask under which the frame fits its slots, or else the last. */
static void start_frame(isifree_encoder *e, const uint8_t *payload, uint8_t size) {
    e->payload = payload;
    e->size = size;
    e->check = crc16(payload, size);
    for (e->mask = 0; e->mask + 1 < 1 << MASK_BITS; e->mask++) {
        e->slot = e->bit = e->node = e->waiting = 0;
        for (; next_symbol(e) >= 0; e->slot++) let_others_work();
        if (e->slot <= DATA_SLOTS(size)) break;
    }
    e->slot = e->bit = e->node = e->waiting = 0;
}

void isifree_encoder_start(isifree_encoder *e, const uint8_t *message, uint16_t length) {
    uint16_t digest = (uint16_t)crc32(0, message, length);
    e->header[0] = (uint8_t)(VERSION << 5 | length >> 15);
    e->header[1] = (uint8_t)(length >> 7);
    e->header[2] = (uint8_t)(length << 1);
    e->header[3] = (SENT_FRAME_BYTES - 1) >> 2;
    e->header[4] = (uint8_t)((SENT_FRAME_BYTES - 1) % 4 << 6);
    e->header[5] = (uint8_t)(digest >> 8);
    e->header[6] = (uint8_t)digest;
    e->message = message;
    e->unsent = length;
    e->slot = e->size = 0;
}

int16_t isifree_encoder_next(isifree_encoder *e) {
    int16_t symbol;
    if (!e->size) { /* no frame has begun */
        if (e->slot < sizeof preamble) return BYTE(preamble, e->slot++);
        start_frame(e, e->header, HEADER_BYTES);
    } else if (e->slot == DATA_SLOTS(e->size) + GUARD_SLOTS) {
        if (!e->unsent) return -1;
        start_frame(e, e->message, next_size(e->unsent));
        e->message += e->size;
        e->unsent -= e->size;
    }
    symbol = e->slot++ < DATA_SLOTS(e->size) ? next_symbol(e) : 0;
    return symbol < 0 ? 0 : symbol;
}

/* The receiver */

void isifree_receiver_start(isifree_receiver *r, const int16_t *thresholds) {
    r->thresholds = thresholds;
    r->part = PREAMBLE;
    r->digest = r->slot = r->bit = r->lost = r->symbol = 0;
}

/* Of the symbols that may follow, take that whose readings exceed their thresholds by most. */
static APART void decide(isifree_receiver *r, const int16_t *readings) {
    int32_t best = INT32_MIN;
    uint16_t end = WORD(first_edge, r->state + 1);
    for (uint16_t edge = WORD(first_edge, r->state); edge < end; edge++) {
        uint8_t symbol = BYTE(edge_symbol, edge);
        int32_t excess = 0;
        for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
            const int16_t *own = r->thresholds + type * ISIFREE_LEVELS;
            for (uint8_t level = BYTE(levels, symbol * ISIFREE_TYPES + type); level--;) {
                excess += 2 * ((int32_t)readings[type] - own[level]) - 1;
            }
        }
        if (excess > best) {
            best = excess;
            r->symbol = symbol;
            r->state = WORD(edge_target, edge);
        }
    }
}

static APART void decode(isifree_receiver *r) {
    uint16_t entry = r->node + r->symbol, output = WORD(decoder_output, entry);
    r->node = WORD(decoder_next, entry);
    for (uint8_t count = BYTE(outputs, output); count--; r->bit++) {
        uint8_t bit = BYTE(outputs, ++output);
        uint16_t place = (uint16_t)(r->bit - MASK_BITS) / 8;
        if (r->bit + 1 <= MASK_BITS) r->mask |= (uint8_t)(bit << r->bit);
        else if (place < r->size + 2u) r->bytes[place] = (uint8_t)(r->bytes[place] << 1 | bit);
    }
}

static APART uint8_t unmask_and_check(isifree_receiver *r) {
    uint16_t size = r->size;
    for (uint16_t i = 0; i < size + 2; i++) r->bytes[i] ^= BYTE(masks, r->mask * (size + 2) + i);
    return r->bit >= MASK_BITS + 8 * (size + 2) && !crc16(r->bytes, size + 2);
}

static uint8_t read_header(isifree_receiver *r) {
    const uint8_t *h = r->bytes;
    r->unread = (uint16_t)((uint16_t)h[0] << 15 | (uint16_t)h[1] << 7 | h[2] >> 1);
    r->wanted_digest = (uint16_t)((uint16_t)h[5] << 8 | h[6]);
    r->part = FRAMES;
    return h[0] >> 1 == VERSION << 4 && !(h[2] & 1) && !(h[4] & 0x3F)
           && (h[3] << 2 | h[4] >> 6) == SENT_FRAME_BYTES - 1;
}

/* Follow the preamble from its first release, and start again if too much of it is missing. */
static APART isifree_event follow_preamble(isifree_receiver *r, const int16_t *readings) {
    r->symbol = BYTE(preamble, r->slot);
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
        uint8_t seen = readings[type] > r->thresholds[type * ISIFREE_LEVELS];
        if (isifree_level(r->symbol, type) && !seen) r->bit++; /* counts misses here */
    }
    if (r->bit > r->slot++ / 8) {
        isifree_receiver_start(r, r->thresholds);
        return ISIFREE_WAITING;
    }
    if (r->slot == sizeof preamble) {
        r->part = HEADER;
        r->slot = 0;
    }
    return ISIFREE_BUSY;
}

isifree_event isifree_receiver_slot(isifree_receiver *r, const int16_t *readings) {
    uint8_t intact;
    if (r->part == PREAMBLE) return follow_preamble(r, readings);
    if (r->part == ENDED) {
        intact = !r->lost && (uint16_t)r->digest == r->wanted_digest;
        isifree_receiver_start(r, r->thresholds);
        return intact ? ISIFREE_WHOLE : ISIFREE_DAMAGED;
    }
    if (!r->slot) {
        r->size = r->part == HEADER ? HEADER_BYTES : next_size(r->unread);
        r->bit = r->node = r->state = r->mask = 0;
    }
    r->symbol = 0;
    if (r->slot++ < DATA_SLOTS(r->size)) {
        decide(r, readings);
        decode(r);
    }
    if (r->slot < DATA_SLOTS(r->size) + GUARD_SLOTS) return ISIFREE_BUSY;
    r->slot = 0;
    intact = unmask_and_check(r);
    if (r->part == HEADER) {
        r->lost = !(intact && read_header(r));
        if (r->lost || !r->unread) r->part = ENDED;
        return ISIFREE_BUSY;
    }
    r->lost |= !intact;
    r->digest = crc32(r->digest, r->bytes, r->size);
    r->unread -= r->size;
    if (!r->unread) r->part = ENDED;
    return intact ? ISIFREE_FRAME : ISIFREE_LOST;
}

int16_t isifree_receiver_expects(const isifree_receiver *r) {
    return r->part == PREAMBLE ? BYTE(preamble, r->slot) : -1;
}

#endif
