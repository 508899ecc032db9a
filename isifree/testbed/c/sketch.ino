// Sends each line that arrives on the serial port, through one pump or valve for each type.
// With LISTEN set to 1, it reads one sensor for each type instead, and prints what it receives.
#include "isifree.h"

#define LISTEN 0
const unsigned long SLOT_MS = 1000;
const unsigned long PULSE_MS = 100;  // a pin stays high this long for each level
const uint8_t FIRST_PIN = 2;         // M1; the other types follow it
const uint8_t FIRST_SENSOR = A0;     // likewise
const int16_t THRESHOLD = 300;       // half of a release's mean reading over a slot

#if !LISTEN

void setup() {
  Serial.begin(115200);
  for (uint8_t type = 0; type < ISIFREE_TYPES; type++) pinMode(FIRST_PIN + type, OUTPUT);
}

void loop() {
  static uint8_t line[256];
  static uint16_t length = 0;
  if (!Serial.available()) return;
  line[length++] = Serial.read();
  if (line[length - 1] != '\n' && length < sizeof line) return;

  isifree_encoder encoder;
  isifree_encoder_start(&encoder, line, length);
  int16_t symbol = isifree_encoder_next(&encoder);
  for (unsigned long start = millis(); symbol >= 0; start += SLOT_MS) {
    for (uint8_t step = 0; step <= ISIFREE_LEVELS; step++) {
      while ((long)(millis() - start) < (long)(step * PULSE_MS)) continue;
      for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
        digitalWrite(FIRST_PIN + type, isifree_level(symbol, type) > step ? HIGH : LOW);
      }
    }
    symbol = isifree_encoder_next(&encoder);  // while the pumps rest
  }
  length = 0;
  Serial.println(F("sent"));
}

#else

isifree_receiver receiver;
int16_t thresholds[ISIFREE_TYPES * ISIFREE_LEVELS];

void setup() {
  Serial.begin(115200);
  for (uint16_t i = 0; i < ISIFREE_TYPES * ISIFREE_LEVELS; i++) {
    thresholds[i] = THRESHOLD * (2 * (i % ISIFREE_LEVELS) + 1);
  }
  isifree_receiver_start(&receiver, thresholds);
}

void loop() {
  if (analogRead(FIRST_SENSOR) <= THRESHOLD) return;  // a preamble begins with M1
  isifree_event event = ISIFREE_BUSY;
  for (unsigned long start = millis(); event != ISIFREE_WAITING; start += SLOT_MS) {
    int32_t sums[ISIFREE_TYPES] = {0}, count = 0;
    int16_t means[ISIFREE_TYPES];
    do {
      for (uint8_t type = 0; type < ISIFREE_TYPES; type++) {
        sums[type] += analogRead(FIRST_SENSOR + type);
      }
      count++;
    } while (millis() - start < SLOT_MS);
    for (uint8_t type = 0; type < ISIFREE_TYPES; type++) means[type] = sums[type] / count;
    event = isifree_receiver_slot(&receiver, means);
    if (event == ISIFREE_FRAME) Serial.write(receiver.bytes, receiver.size);
    if (event == ISIFREE_LOST) Serial.print(F("[frame lost]"));
    if (event == ISIFREE_DAMAGED) Serial.println(F("[message damaged]"));
    if (event == ISIFREE_WHOLE || event == ISIFREE_DAMAGED) return;
  }
}

#endif
