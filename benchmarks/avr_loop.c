/* On an ATmega328P: the sender feeds the listener, and the serial port reports what that cost. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdlib.h>

#include "isifree_board.h"

#define UNUSED 0xA5
extern uint8_t __heap_start;

static uint8_t lines[100];
static const isifree_settings settings = {ISIFREE_TICKS, 3, 0, lines, sizeof lines}; /* 1 ms a tick */
static isifree_sender sender;
static isifree_listener listener;

static void report(uint32_t number) {
    char digits[12], *next = ultoa(number, digits, 10);
    do {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *next ? *next : '\n';
    } while (*next++);
}

int main(void) {
    uint16_t most[2] = {0, 0}, whole = 0;
    uint8_t *top = (uint8_t *)SP, *lowest = &__heap_start;
    for (uint8_t *byte = lowest; byte < top; byte++) *byte = UNUSED;
    TCCR1B = _BV(CS11) | _BV(CS10); /* the timer ticks every 64 cycles */
    isifree_listener_start(&listener);
    for (uint32_t now = 0; now < 10000; now++) {
        int16_t readings[ISIFREE_TYPES];
        if (now >= 100 && now < 200) isifree_sender_take(&sender, &settings, now < 199 ? now : '\n');
        TCNT1 = 0;
        isifree_sender_step(&sender, &settings, now);
        if (TCNT1 > most[0]) most[0] = TCNT1;
        for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
            readings[type] = 50 + 400 * isifree_sender_pumps(&sender, type);
        }
        TCNT1 = 0;
        whole += isifree_listener_tick(&listener, readings) == ISIFREE_WHOLE;
        if (TCNT1 > most[1]) most[1] = TCNT1;
    }
    while (*lowest == UNUSED) lowest++;
    UCSR0B = _BV(TXEN0);
    report(whole);
    report(sizeof sender + sizeof settings);
    report(sizeof listener);
    report(top - lowest);
    for (uint8_t i = 0; i < 2; i++) report(64UL * most[i]);
    cli();
    sleep_mode(); /* this ends the simulation */
}
