/* On an ATmega328P: the encoder feeds the receiver, and the serial port reports what that cost. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdlib.h>

#include "isifree.h"

#define UNUSED 0xA5
extern uint8_t __heap_start;

static isifree_encoder encoder;
static isifree_receiver receiver;
static const int16_t thresholds[] = {50, 50};
static uint8_t message[100];

static void report(uint32_t number) {
    char digits[12], *next = ultoa(number, digits, 10);
    do {
        loop_until_bit_is_set(UCSR0A, UDRE0);
        UDR0 = *next ? *next : '\n';
    } while (*next++);
}

int main(void) {
    uint32_t total[2] = {0, 0}, most[2] = {0, 0}, digest = 0, slots = 0, whole = 0;
    uint8_t *top = (uint8_t *)SP, *lowest = &__heap_start;
    for (uint8_t *byte = lowest; byte < top; byte++) *byte = UNUSED;
    for (uint8_t i = 0; i < sizeof message; i++) message[i] = 7 * i;
    TCCR1B = _BV(CS11); /* the timer ticks every 8 cycles */
    isifree_encoder_start(&encoder, message, sizeof message);
    isifree_receiver_start(&receiver, thresholds);
    for (int16_t symbol = 0; symbol >= 0; slots++) {
        uint16_t ticks[2];
        int16_t readings[2];
        TCNT1 = 0;
        symbol = isifree_encoder_next(&encoder);
        ticks[0] = TCNT1;
        for (uint8_t type = 0; type < 2; type++) {
            readings[type] = symbol < 0 ? 0 : 100 * isifree_level(symbol, type);
        }
        TCNT1 = 0;
        whole += isifree_receiver_slot(&receiver, readings) == ISIFREE_WHOLE;
        ticks[1] = TCNT1;
        if (symbol >= 0) digest = 31 * digest + symbol;
        for (uint8_t i = 0; i < 2; i++) {
            total[i] += ticks[i];
            if (ticks[i] > most[i]) most[i] = ticks[i];
        }
    }
    while (*lowest == UNUSED) lowest++;
    UCSR0B = _BV(TXEN0);
    report(digest);
    report(whole);
    report(sizeof encoder + sizeof receiver + sizeof thresholds);
    report(top - lowest);
    for (uint8_t i = 0; i < 2; i++) {
        report(8 * total[i] / slots);
        report(8 * most[i]);
    }
    cli();
    sleep_mode(); /* this ends the simulation */
}
