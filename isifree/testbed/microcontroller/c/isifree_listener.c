/* A listener learns all that the receiver needs to be told.
 *
 * In the quiet it follows each sensor's baseline, and M1's noise. A rise of M1 well above that
 * noise begins the first slot. The preamble then shows how high each sensor reads with a release
 * and without, and later decisions keep that up to date. Readings are scaled by those two levels,
 * so the receiver's thresholds are constants. Each release also shows whether the slots are early
 * or late, which steers their phase and their pace. */
#include "isifree_board.h"

#if !ISIFREE_STORED

#ifdef __AVR__
#define SHARED __attribute__((noinline)) /* one copy for all callers saves flash */
#else
#define SHARED
#endif

#define FINE 256         /* levels are kept to this fraction of a reading */
#define STEP 64          /* a scaled reading rises this much for each level */
#define SLOT 65536L      /* in the units of time */
#define QUIET_TICKS 32   /* over which the baseline is averaged; half of them make it usable */
#define RISE_IN_NOISES 8 /* mean deviations: noise gets there about once in 10^10 ticks */
#define LEAST_RISE (3 * FINE)
#define MOST_PACE (SLOT / 64)

static SHARED int16_t within(int32_t value, int16_t limit) {
    return value > limit ? limit : value < -limit ? (int16_t)-limit : (int16_t)value;
}

static SHARED void approach(int32_t *average, int32_t value, uint8_t inertia) {
    *average += (value - *average) / inertia;
}

static SHARED void wait_again(isifree_listener *l) {
    isifree_receiver_start(&l->receiver, l->thresholds);
    l->hearing = l->ticks = 0;
    l->pace = 0;
    l->tick = SLOT / ISIFREE_TICKS;
}

void isifree_listener_start(isifree_listener *l) {
    for (uint16_t i = 0; i < ISIFREE_TYPES * ISIFREE_LEVELS; i++) {
        l->thresholds[i] = (int16_t)(STEP / 2 + STEP * (i % ISIFREE_LEVELS));
    }
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) l->sensors[type].low = 0;
    l->noise = 0;
    wait_again(l);
}

/* The weights are cubes, which favour the ends of a slot. So a pulse with a steep rise and a long
 * tail is balanced when it begins early in its slot, which then holds most of it. */
static SHARED void add_tick(isifree_sensor *s, int16_t reading, uint8_t tick) {
    int8_t place = (int8_t)(2 * tick - (ISIFREE_TICKS - 1));
    s->sum += reading;
    s->moment += (int32_t)reading * (int16_t)((int16_t)place * place * place / 26);
}

/* Say whether M1 has risen. If not, take these readings as quiet ones. */
static uint8_t has_risen(isifree_listener *l, const int16_t *readings) {
    int32_t rise = (int32_t)readings[0] * FINE - l->sensors[0].low;
    if (l->ticks >= QUIET_TICKS / 2 && rise > LEAST_RISE + RISE_IN_NOISES * l->noise) return 1;
    if (l->ticks) approach(&l->noise, rise < 0 ? -rise : rise, l->ticks);
    if (l->ticks < QUIET_TICKS) l->ticks++;
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
        isifree_sensor *s = &l->sensors[type];
        approach(&s->low, (int32_t)readings[type] * FINE, l->ticks);
        s->rise = s->sum = s->moment = 0; /* no release has been seen */
        add_tick(s, readings[type], 0);
    }
    return 0;
}

static SHARED int32_t mean_of(const isifree_sensor *s) {
    return s->sum * (FINE / ISIFREE_TICKS);
}

/* Move the levels towards this slot's mean, by one part in `inertia`. */
static void learn(isifree_listener *l, uint8_t symbol, uint8_t inertia) {
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
        isifree_sensor *s = &l->sensors[type];
        uint8_t level = isifree_level(symbol, type);
        if (!level) approach(&s->low, mean_of(s), inertia);
        else approach(&s->rise, (mean_of(s) - s->low) / level, s->rise ? inertia : 1);
    }
}

/* A phase-locked loop of second order. The moment over the pulse's height says how late it is. */
static void steer(isifree_listener *l) {
    int16_t late = 0;
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
        isifree_sensor *s = &l->sensors[type];
        int32_t height = s->rise * isifree_level(l->receiver.symbol, type) / FINE;
        if (height > 0) late = within(late + s->moment * (SLOT / 128) / height, INT16_MAX);
        s->sum = s->moment = 0;
    }
    l->pace = within(l->pace + late / 128, MOST_PACE);
    l->tick = (uint16_t)(SLOT / ISIFREE_TICKS + (l->pace + late / 4) / ISIFREE_TICKS);
}

static isifree_event end_slot(isifree_listener *l) {
    int16_t scaled[ISIFREE_TYPES], expected = isifree_receiver_expects(&l->receiver);
    isifree_event event;
    if (expected >= 0) learn(l, (uint8_t)expected, 8);
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
        const isifree_sensor *s = &l->sensors[type];
        int32_t steps = s->rise > 0 ? (mean_of(s) - s->low) * STEP / s->rise : 0;
        scaled[type] = within(steps, INT16_MAX);
    }
    event = isifree_receiver_slot(&l->receiver, scaled);
    if (expected < 0) learn(l, l->receiver.symbol, 16);
    steer(l);
    l->ticks = 0;
    if (event == ISIFREE_WAITING || event >= ISIFREE_WHOLE) wait_again(l);
    return event;
}

isifree_event isifree_listener_tick(isifree_listener *l, const int16_t *readings) {
    if (!l->hearing) {
        if (!has_risen(l, readings)) return ISIFREE_WAITING;
        l->hearing = l->ticks = 1; /* the slot began with the last quiet tick */
    }
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
        add_tick(&l->sensors[type], readings[type], l->ticks);
    }
    return ++l->ticks == ISIFREE_TICKS ? end_slot(l) : ISIFREE_BUSY;
}

#endif
