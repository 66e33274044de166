/* What a party to a distillation hears. A checksum would stop nearly any input at the door, so the
 * input is a list of changes to a sound conversation, which is then framed anew. */
#include "tests/fuzz/fuzz.h"
#include "tests/support/parties.h"

#define SEED 1

typedef struct {
    uint8_t message;
    uint8_t kind;
    uint8_t place[2];
    uint8_t value;
} Change;

static void apply(const Change *change, GArray *conversation)
{
    TestMessage *message =
        &g_array_index(conversation, TestMessage, change->message % conversation->len);
    GByteArray *payload = message->payload;
    const guint place = (guint)(change->place[0] | change->place[1] << 8) % (payload->len + 1);
    if (change->kind % 4 == 0)
        message->type = (EpcdMessageType)(change->value % EPCD_N_MESSAGE_TYPES);
    else if (change->kind % 4 == 1)
        g_byte_array_set_size(payload, place);
    else if (change->kind % 4 == 2 || place == payload->len)
        g_byte_array_append(payload, &change->value, 1);
    else
        payload->data[place] = change->value;
}

static void clear_message(gpointer message)
{
    g_byte_array_unref(((TestMessage *)message)->payload);
}

static bool holds_refusal(const GArray *conversation)
{
    for (guint i = 0; i < conversation->len; i++) {
        const TestMessage *message = &g_array_index(conversation, TestMessage, i);
        if (message->from_bob && message->type == EPCD_MESSAGE_END && message->payload->len == 1 &&
            message->payload->data[0] == 0)
            return true;
    }
    return false;
}

static GBytes *spoil(const GArray *sound, bool from_bob, const uint8_t *data, size_t size,
                     bool *bob_refuses)
{
    g_autoptr(GArray) conversation = g_array_new(false, false, sizeof(TestMessage));
    g_array_set_clear_func(conversation, clear_message);
    for (guint i = 0; i < sound->len; i++) {
        TestMessage message = g_array_index(sound, TestMessage, i);
        if (message.from_bob != from_bob)
            continue;
        message.payload =
            g_byte_array_append(g_byte_array_new(), message.payload->data, message.payload->len);
        g_array_append_val(conversation, message);
    }
    for (size_t i = 0; i < size / sizeof(Change); i++)
        apply((const Change *)data + i, conversation);
    *bob_refuses = holds_refusal(conversation);
    return test_frame_messages(conversation, from_bob);
}

void fuzz_one(const uint8_t *data, size_t size)
{
    static TestLink link;
    static GArray *sound;
    if (sound == NULL) {
        g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
        g_auto(TestHarvest) alice = test_harvest_new();
        g_auto(TestHarvest) bob = test_harvest_new();
        link = test_link_new(random, EPCD_KEY_EPCD, 800, 0.01, true, 1);
        sound = test_overhear(&link, SEED, &alice, &bob, NULL, NULL);
    }
    if (size == 0)
        return;
    const bool from_bob = data[0] & 1;
    const bool is_raw = data[0] & 2;
    bool bob_refuses = false;
    g_autoptr(GBytes) bytes = is_raw ? g_bytes_new(data + 1, size - 1)
                                     : spoil(sound, from_bob, data + 1, size - 1, &bob_refuses);
    g_autoptr(GInputStream) input = g_memory_input_stream_new_from_bytes(bytes);
    g_autoptr(GOutputStream) output = g_memory_output_stream_new_resizable();
    g_autoptr(GIOStream) stream = g_simple_io_stream_new(input, output);
    g_auto(TestHarvest) harvest = test_harvest_new();
    GError *error = NULL;
    const bool has_key = from_bob ? test_play_alice(&link, stream, &harvest, &error)
                                  : test_play_bob(&link, stream, SEED, &harvest, &error);
    /* Bob's "no" is the one sound end without a key. */
    fuzz_check_outcome(has_key || (bob_refuses && error == NULL), &error);
}
