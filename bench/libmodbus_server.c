/* A server on the system's libmodbus, to compare with: libmodbus_server PORT. */
#include <modbus/modbus.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    if (argc != 2) return 1;
    modbus_t *modbus = modbus_new_tcp("127.0.0.1", atoi(argv[1]));
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, 256, 0);
    int listener = modbus_tcp_listen(modbus, 4);
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    while (listener >= 0 && modbus_tcp_accept(modbus, &listener) >= 0) {
        for (int size; (size = modbus_receive(modbus, request)) >= 0;)
            if (size) modbus_reply(modbus, request, size, registers);
        modbus_close(modbus);
    }
    return 1;
}
