// Sends each line that arrives on the serial port, through one pump or valve for each type.
// With LISTEN set to 1, it reads one sensor for each type instead, and prints what it receives.
#include "isifree_board.h"

#define LISTEN 0
const unsigned long SLOT_MS = 1000;
const unsigned long PULSE_MS = 100;  // a pump runs this long for each level
const uint16_t PAUSE_SLOTS = 40;     // between two messages
const uint8_t FIRST_PIN = 2;         // M1; the other types follow it
const uint8_t PUMP_ON = HIGH;        // LOW for a relay board that is on when its pin is low
const uint8_t FIRST_SENSOR = A0;     // M1; the other types follow it

#if !LISTEN

static_assert(PULSE_MS * ISIFREE_LEVELS <= SLOT_MS,
              "PULSE_MS times the code's levels must fit in SLOT_MS, or the pumps would run late");

uint8_t lines[512];
const isifree_settings settings = {SLOT_MS, PULSE_MS, PAUSE_SLOTS, lines, sizeof lines};
isifree_sender sender;

void takeInput() {
  while (Serial.available()) isifree_sender_take(&sender, &settings, Serial.read());
}

void setPumps() {
  for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
    digitalWrite(FIRST_PIN + type, isifree_sender_pumps(&sender, type) ? PUMP_ON : !PUMP_ON);
  }
}

void setup() {
  setPumps();  // off, before the pins can drive anything
  for (uint8_t type = 0; type < ISIFREE_TYPES; type++) pinMode(FIRST_PIN + type, OUTPUT);
  Serial.begin(115200);
  isifree_meanwhile = takeInput;
}

void loop() {
  takeInput();
  isifree_news news = isifree_sender_step(&sender, &settings, millis());
  setPumps();
  if (news == ISIFREE_SENT) Serial.println(F("sent"));
  if (news == ISIFREE_NO_ROOM) Serial.println(F("[no room: a line was left out]"));
}

#else

static_assert(!ISIFREE_STORED, "this firmware holds a stored message, and no receiver");

isifree_listener listener;
uint32_t tickStart;

void setup() {
  Serial.begin(115200);
  isifree_listener_start(&listener);
  tickStart = micros();
}

void loop() {
  uint32_t length = (uint64_t)SLOT_MS * 1000 * listener.tick >> 16;
  int32_t sums[ISIFREE_TYPES] = {0}, count = 0;
  int16_t means[ISIFREE_TYPES];
  do {
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
      sums[type] += analogRead(FIRST_SENSOR + type);
    }
    count++;
  } while ((uint32_t)(micros() - tickStart) < length);
  tickStart += length;
  for (uint8_t type = 0; type < ISIFREE_TYPES; type++) means[type] = (sums[type] + count / 2) / count;

  isifree_event event = isifree_listener_tick(&listener, means);
  if (event == ISIFREE_FRAME) Serial.write(listener.receiver.bytes, listener.receiver.size);
  if (event == ISIFREE_LOST) Serial.print(F("[frame lost]"));
  if (event == ISIFREE_DAMAGED) Serial.println(F("[message damaged]"));
}

#endif
